package pipeline

import "sync"

// Progress says how far a job is.
type Progress struct {
	// Stage is wait, read, build, order, save or search.
	Stage string
	// Rows counts the edges read.
	Rows int64
	// Done is the share of the stage that is done, from 0 to 1. It is 0 if that is not known.
	Done float64
	// Cliques is about how many the search has found so far.
	Cliques float64
	// Largest is the size of the best clique so far, under Job.Largest.
	Largest int
}

// reporter adds what a search has found to the progress of a job.
type reporter struct {
	to func(Progress)

	mu sync.Mutex
	// search is the last report of that stage. Its Stage is empty until there is one.
	search Progress
}

func (r *reporter) report(p Progress) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case p.Stage == "search":
		r.search.Done = p.Done
		r.reportSearch()
	case r.search.Stage == "": // A plan is split after its search for the largest size, which is no step back.
		r.to(p)
	}
}

func (r *reporter) found(more float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.search.Cliques += more
	r.reportSearch()
}

func (r *reporter) foundLarger(size int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.search.Largest = max(r.search.Largest, size)
	r.reportSearch()
}

func (r *reporter) reportSearch() {
	r.search.Stage = "search"
	r.to(r.search)
}
