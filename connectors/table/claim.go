package table

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path"

	"github.com/cliqueflow/cliqueflow/connectors/internal/pins"
	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/pipeline"
)

// claim says which job may write to the table.
type claim struct {
	Fingerprint string `json:"fingerprint"`
	pipeline.Identity
	Reading Reading `json:"reading"`
	// Staged says that the folder had another job's files, so that the new
	// ones wait under _work until they are all written.
	Staged bool `json:"staged"`
	// Earlier holds the jobs that had the table before, the latest first.
	Earlier []author `json:"earlier_jobs,omitempty"`

	Update bool `json:"update,omitempty"`
	// Zoned is as in a manifest.
	Zoned []string `json:"zoned_keys,omitempty"`

	// ID is one that no other claim has.
	ID         string `json:"id,omitempty"`
	Request    string `json:"request,omitempty"`
	JobID      string `json:"job_id,omitempty"`
	HasDetails bool   `json:"has_details,omitempty"`
}

// details is the part of a claim that grows with the input. It has a file of its
// own, since the claim is read again for each file or group that the job commits.
type details struct {
	Pins pins.Listings `json:"pins"`
	// Plan is nil unless the job is an update.
	Plan *plan `json:"plan,omitempty"`
}

func (c *claim) author() author {
	return author{Fingerprint: c.Fingerprint, Keys: c.Job.Keys, Ticket: c.ticket()}
}

func randomName() string { return fmt.Sprintf("%016x", rand.Uint64()) }

func (w *Writer) inWork(name string) string { return w.workFolder + "/" + name }
func (w *Writer) claimName() string         { return w.inWork("job.json") }
func (w *Writer) detailsName(c *claim) string {
	return w.inWork(c.Fingerprint + "/details-" + c.ID + ".json")
}

// needsNewNames reports whether the job's files must not have the names that the same
// job gave them before. Those of an update depend on the table as well as on the
// input, and a Delta table still has the files of its old versions.
func (w *Writer) needsNewNames() bool { return w.options.Update || w.isDelta }

var errLostRace = errors.New("other jobs keep changing the table")

// Claim implements pipeline.Table, as do Part, Finish, Publish and Finished.
func (w *Writer) Claim(ctx context.Context, identity pipeline.Identity) (*pipeline.Summary, error) {
	if w.options.Update && len(w.content.EmptyKeys) > 0 { // Those are part of its input, as it removes them.
		identity.Graph += "-" + hashOf(w.content.EmptyKeys)
	}
	w.claim.Identity, w.claim.Reading = identity, w.options.Reading
	if len(w.claim.Reading.Keys) == 0 {
		w.claim.Reading.Keys = identity.Job.Keys
	}
	if w.options.Update && (folderKeys(identity.Job) == nil || identity.Job.Limit > 0 || w.options.Overwrite) {
		return nil, w.refuse("cannot be updated by a job that overwrites, has a limit, or has no keys as folders")
	}
	const rounds = 6
	for round := 1; ; round++ {
		w.claim.Fingerprint = fingerprint(identity)
		if w.needsNewNames() {
			w.claim.Fingerprint = randomName()
		}
		summary, err := w.lookAndClaim(ctx)
		if !errors.Is(err, errLostRace) {
			return summary, err
		}
		if round == rounds {
			return nil, fmt.Errorf("%s: %w", w.location(), err)
		}
	}
}

// lookAndClaim returns the table's summary if there is nothing left to do.
func (w *Writer) lookAndClaim(ctx context.Context) (*pipeline.Summary, error) {
	seen, err := w.look(ctx)
	if err != nil {
		return nil, err
	}
	summary, err := w.tryClaim(ctx, seen)
	// What seems to be damage may be the work of a job that has published meanwhile.
	if isDamage(err) || store.Missing(err) && !errors.Is(err, errLostRace) {
		return nil, cmp.Or(w.checkSameTable(ctx, seen), err)
	}
	return summary, err
}

func (w *Writer) tryClaim(ctx context.Context, seen sighting) (*pipeline.Summary, error) {
	if len(seen.strays) > 0 {
		return nil, w.refuseStray(seen.strays[0])
	}
	t := w.tableOf(seen)
	w.oldFiles = map[string]string{}
	for _, file := range t.listed() {
		if isInPlace(w.present, file) {
			w.oldFiles[path.Dir(file.Path)], w.oldFiles[""] = w.path(file.Path), w.path(file.Path)
		}
	}
	isDone, err := w.isDoneByReceipt(ctx, seen)
	if isDone && seen.liveClaim() != nil { // That is the next job's, even if this attempt has read the same input.
		return seen.manifest.Summary, nil
	}
	if err == nil && !isDone {
		if err := w.checkSameEdges(ctx, seen); err != nil {
			return nil, err
		}
		isDone, err = w.isDone(ctx, &seen)
	}
	if err != nil {
		return nil, err
	}
	if isDone {
		return seen.manifest.Summary, w.clearAfter(ctx, seen)
	}
	if w.isDelta {
		if err := w.checkMayCommit(t); err != nil {
			return nil, err
		}
	}
	if err := w.checkKeysStayApart(t); err != nil {
		return nil, err
	}
	if seen.liveClaim() != nil && w.isSameWork(seen) {
		return nil, w.resume(ctx, seen)
	}
	if w.wasTakenOver(seen) {
		return nil, w.errTakenOver()
	}
	if err := w.checkMayBegin(seen); err != nil && !w.splitsAnew(seen) {
		return nil, err
	}
	return nil, w.begin(ctx, seen)
}

// begin makes a claim for new work.
func (w *Writer) begin(ctx context.Context, seen sighting) error {
	hasTable := seen.manifest != nil || seen.manifestIsDamaged || seen.hasSuccess
	w.claim.Staged = !w.isDelta && (seen.claim != nil || hasTable && w.mayReplace())
	w.claim.Earlier = earlierAuthors(seen.claim, seen.manifest)
	if w.splitsAnew(seen) {
		w.claim.Earlier[0].Ticket = "" // The job has not lost the table.
		w.warn("the job has begun again, as its earlier attempt divided the work in a way that this one cannot follow")
	}
	if w.wouldReuseReplacedNames(seen) {
		w.claim.Fingerprint = randomName()
	}
	w.claim.Zoned = w.zonedKeys(seen.manifest)
	return w.putClaim(ctx, seen)
}

// isSameWork reports whether the claim that was seen is for the files that this
// job would write.
func (w *Writer) isSameWork(seen sighting) bool {
	held := seen.claim
	switch {
	case held.Update != w.claim.Update || fingerprint(held.Identity) != fingerprint(w.claim.Identity):
		return false
	default:
		return !held.Update || seen.details.Plan != nil && hashOf(held.Reading.Where) == hashOf(w.claim.Reading.Where)
	}
}

// isOwnClaim also holds for a claim that this attempt made in an earlier round,
// whatever has become of its details.
func (w *Writer) isOwnClaim(seen sighting) bool {
	return w.isSameWork(seen) || w.claim.ID != "" && seen.claim.ID == w.claim.ID
}

// resume joins the work of the claim that was seen. A job with another id makes
// the claim its own, so that its other shards will take these pins.
func (w *Writer) resume(ctx context.Context, seen sighting) error {
	held := seen.claim
	isSameJob := held.JobID == w.claim.JobID
	if w.options.Update {
		t := w.tableOf(seen)
		// A publisher that died may have written the manifest already.
		isPublishing := t.stored != nil && t.stored.Fingerprint == held.Fingerprint
		conflict := w.checkNoConflict(t, seen.details.Plan)
		switch {
		case conflict == nil || isPublishing:
		case isSameJob && !w.mayBeginAgain() || w.wasTakenOver(seen):
			return conflict
		default:
			return w.begin(ctx, seen) // This is the run that the conflict's error asks for.
		}
		w.details.Plan = seen.details.Plan
		w.noteUpdate(t, w.details.Plan)
	}
	if !w.mayReplace() && seen.manifest != nil && seen.manifest.Fingerprint != held.Fingerprint {
		w.warn("an attempt with --overwrite began this job, so it replaces the table that is there")
	}
	w.claim.Fingerprint, w.claim.Staged, w.claim.Zoned, w.claim.Earlier = held.Fingerprint, held.Staged, held.Zoned, held.Earlier
	if isSameJob && !seen.lacksDetails || w.wasTakenOver(seen) {
		return nil
	}
	if !isSameJob {
		w.claim.Earlier = earlierAuthors(held, nil)
	}
	return w.putClaim(ctx, seen)
}

// mayDiscard reports whether the job may take the place of an unfinished one. The
// shards of an update may have exited with 0, and no other job does their keys, so
// only the same command may do so unasked.
func (w *Writer) mayDiscard(seen sighting) bool {
	held := seen.claim
	isSameCommand := held.Request == w.claim.Request && w.hasPins() && (seen.details.Pins != nil || seen.lacksDetails)
	return w.options.DiscardUnfinished || w.options.Overwrite && !held.Update || w.options.Update && isSameCommand
}

// checkMayBegin refuses to replace what the job has no leave to.
func (w *Writer) checkMayBegin(seen sighting) error {
	held := seen.liveClaim()
	switch {
	case held != nil && !w.mayDiscard(seen):
		return w.refuse("holds the unfinished work of another job: %s; let that job finish, or pass --discard-unfinished to discard its work",
			cmp.Or(differences(*held, w.claim), "its flags differ"))
	case w.options.Overwrite || w.isDelta:
		return nil
	case seen.manifest == nil && seen.hasSuccess:
		return w.refuse("holds a table that has no manifest; --overwrite replaces it")
	case seen.manifest != nil && seen.manifest.Fingerprint != w.claim.Fingerprint && !w.options.Update:
		return w.refuseOtherTable(w.tableOf(seen))
	default:
		return nil // The job updates the table, or fills the gaps in its own, or the folder is vacant.
	}
}

// heldClaim returns nil if there is none. A damaged claim that the job may
// discard comes back empty, and matches no job.
func (w *Writer) heldClaim(ctx context.Context) (*claim, error) {
	held := new(claim)
	claimed, err := w.get(ctx, w.claimName(), held)
	switch {
	case claimed:
		return held, nil
	case isDamage(err) && (w.options.Overwrite || w.options.DiscardUnfinished):
		return new(claim), nil
	default:
		return nil, err
	}
}

// checkStillHeld fails if the job has been published, or another has taken over.
func (w *Writer) checkStillHeld(ctx context.Context) error {
	held, err := w.heldClaim(ctx)
	switch {
	case err != nil || held != nil && held.Fingerprint == w.claim.Fingerprint:
		return err
	case held == nil || !w.isOfSameCommand(held) || held.Split == w.claim.Split:
		return w.errTakenOver()
	case w.hasPins(): // The input can be read again.
		return fmt.Errorf("%s: %w (%w)", w.location(), errResplit, errReadAgain)
	default:
		return fmt.Errorf("%s: %w", w.location(), errResplit)
	}
}

func (w *Writer) errTakenOver() error { return w.refuse("has been taken over by another job") }
