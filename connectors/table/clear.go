package table

import (
	"context"
	"regexp"
	"strings"
)

// anyJobsWork matches what any job keeps under _work, but for the claim and the pins.
var anyJobsWork = regexp.MustCompile(`^_work/([0-9a-f]{16}/|\.cliqueflow-)`)

// clear is the last stage. It removes the job's work, then its pins, and then its
// claim. An attempt that has just published also removes the work of the jobs
// that it replaced.
func (w *Writer) clear(ctx context.Context, justPublished bool) error {
	left, err := w.list(ctx, workFolder)
	if err != nil {
		return err
	}
	var held claim
	claimed := false
	if len(left) > 0 {
		if claimed, err = w.get(ctx, claimName, &held); err != nil {
			return err
		}
	}
	ours := claimed && held.Fingerprint == w.claim.Fingerprint
	// Pins are made before a claim. Without one, they may be those of a job that
	// is still reading, unless this job has published or has made pins itself.
	pinsAreSpent := ours || !claimed && (justPublished || w.options.Overwrite)

	var work, pins []string
	for name := range left {
		switch {
		case strings.HasPrefix(name, pinPrefix) && pinsAreSpent:
			pins = append(pins, name)
		case strings.HasPrefix(name, w.work("")):
			work = append(work, name)
		case justPublished && ours && anyJobsWork.MatchString(name):
			work = append(work, name)
		}
	}
	if err := w.remove(ctx, work); err != nil {
		return err
	}
	// A pin that a power cut brought back would hold the next job to old offsets.
	if err := w.removeDurably(ctx, pins...); err != nil {
		return err
	}
	if ours {
		return w.removeDurably(ctx, claimName)
	}
	// The attempt that published may have died before its last sync.
	return w.syncFoldersOf(ctx, []string{claimName})
}
