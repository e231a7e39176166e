package table

import (
	"context"
	"regexp"
	"strings"
)

var (
	// anyJobsWork matches what any job keeps in the folder of work, but for the
	// claim and the pins of topics.
	anyJobsWork = regexp.MustCompile(`^([0-9a-f]{16}/|\.cliqueflow-|` + successorPrefix + `[0-9a-f]{16}\.json$)`)
	// beforeClaim matches what a job writes before it has the claim.
	beforeClaim = regexp.MustCompile(`^[0-9a-f]{16}/(details-|\.cliqueflow-)|^\.cliqueflow-`)
)

// clearAfter clears up for a job that has found nothing to do.
func (w *Writer) clearAfter(ctx context.Context, seen sighting) error {
	if seen.claim != nil && (seen.isSpent || w.isOwnClaim(seen) || w.splitsAnew(seen)) {
		w.claim.Fingerprint = seen.claim.Fingerprint
	}
	return w.clear(ctx, nil)
}

// clear is the last stage. It writes the job's receipt, and removes its work and
// that of the jobs which it replaced, then its pins, and then its claim. An attempt
// that has just published gives the listing from before that.
func (w *Writer) clear(ctx context.Context, beforePublishing map[string]int64) error {
	justPublished := beforePublishing != nil
	if err := w.putReceipt(ctx, w.claim.ticket()); err != nil {
		return err
	}
	left, err := w.list(ctx, w.workFolder)
	if err != nil {
		return err
	}
	var held *claim
	if len(left) > 0 {
		if held, err = w.heldClaim(ctx); err != nil {
			return err
		}
	}
	ours := held != nil && held.Fingerprint == w.claim.Fingerprint
	if ours { // A job with another id may have shared the work.
		if err := w.putReceipt(ctx, held.ticket()); err != nil {
			return err
		}
	}
	// Pins are made before a claim. Without one, they may be those of a job that
	// is still reading, unless this job has published or has made pins itself.
	pinsAreSpent := ours || held == nil && (justPublished || w.mayReplace())

	var work, pins []string
	for name := range left {
		inner := strings.TrimPrefix(name, w.inWork(""))
		// Once the table is published, the next job may be making its claim.
		_, isOld := beforePublishing[name]
		mayBeNextJobs := !isOld && (beforeClaim.MatchString(inner) || ours && name == w.successorName(held))
		switch {
		case strings.HasPrefix(inner, pinPrefix) && pinsAreSpent:
			pins = append(pins, name)
		case strings.HasPrefix(name, w.work("")) || ours && anyJobsWork.MatchString(inner) && !mayBeNextJobs:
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
		return w.removeClaim(ctx, held)
	}
	// The attempt that published may have died before its last sync.
	return w.syncFoldersOf(ctx, []string{w.claimName()})
}

// removeClaim looks at the claim once more, as clearing the work takes long enough
// for the next job to begin.
func (w *Writer) removeClaim(ctx context.Context, spent *claim) error {
	held, err := w.heldClaim(ctx)
	if err != nil || held != nil && held.Fingerprint != spent.Fingerprint {
		return err
	}
	return w.removeDurably(ctx, w.claimName())
}
