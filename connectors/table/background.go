package table

import "cmp"

// mostCommitting is how many parts are committed at a time. With several, one gives
// its files their names while another waits for the disk.
const mostCommitting = 3

// background runs the commits of parts while the next part is searched. Only one
// thread may call its methods.
type background struct {
	// outcomes has one for each commit that nobody has waited for, the oldest first.
	outcomes []chan error
}

// makeRoom waits until another commit may start. It reports the failure of one that has ended.
func (b *background) makeRoom() error {
	for len(b.outcomes) >= mostCommitting || b.hasOldestEnded() {
		if err := b.waitForOldest(); err != nil {
			return err
		}
	}
	return nil
}

func (b *background) start(commit func() error) {
	outcome := make(chan error, 1)
	b.outcomes = append(b.outcomes, outcome)
	go func() { outcome <- commit() }()
}

// wait leaves nothing running, and returns the first failure.
func (b *background) wait() (err error) {
	for len(b.outcomes) > 0 {
		err = cmp.Or(err, b.waitForOldest())
	}
	return err
}

func (b *background) hasOldestEnded() bool { return len(b.outcomes) > 0 && len(b.outcomes[0]) > 0 }

func (b *background) waitForOldest() error {
	oldest := b.outcomes[0]
	b.outcomes = b.outcomes[1:]
	return <-oldest
}
