package watch

// This file keeps track of an output that is a topic.

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/connectors/kafka"
)

// producerFile holds the name under which the last process wrote.
const producerFile = "producer.json"

// takeOverOutput must come before the first write.
func (w *watcher) takeOverOutput(ctx context.Context) error {
	ledger, err := w.state.ledger(ctx)
	if err != nil {
		return err
	}
	if w.Resync {
		err = w.output.Adopt(ctx, ledger)
	} else {
		err = w.output.Resume(ctx, ledger)
	}
	if err != nil {
		return err
	}
	w.outputCheckedAt = time.Now()
	if err := w.warnOfUsedOutput(ctx); err != nil {
		return err
	}

	var last kafka.Producer
	if _, err := store.GetJSON(ctx, w.state.store, w.state.path(producerFile), &last); err != nil {
		return err
	}
	next, err := w.output.Succeed(ctx, last)
	if err != nil {
		return err
	}
	data, err := json.Marshal(next)
	if err != nil {
		return err
	}
	return store.Put(ctx, w.state.store, w.state.path(producerFile), store.Mode{}, data)
}

// warnOfUsedOutput is for a new state, which knows nothing of the cliques that a topic has.
func (w *watcher) warnOfUsedOutput(ctx context.Context) error {
	if w.state.newest > 0 || w.Resync || (kafka.Span{To: w.ledger().Offsets}).Size() == 0 {
		return nil
	}
	names, err := w.state.shared.names(ctx)
	if isOfOtherShards := slices.Contains(names, settingsFile); err == nil && !isOfOtherShards {
		w.Log.Warn(w.Output + " is not empty, and the state is new, so cliques that an earlier watch left there will stay; --resync removes those")
	}
	return err
}

// checkIdleOutput looks at the output now and then. An epoch does so when it commits.
func (w *watcher) checkIdleOutput(ctx context.Context) error {
	if w.output == nil || time.Since(w.outputCheckedAt) < 2*time.Second {
		return nil
	}
	w.outputCheckedAt = time.Now()
	return w.output.Check(ctx)
}

// ledger is zero unless the output is a topic.
func (w *watcher) ledger() kafka.Ledger {
	if w.output == nil {
		return kafka.Ledger{}
	}
	return w.output.Ledger()
}

// ledger returns the latest that the state has of the output.
func (s *state) ledger(ctx context.Context) (kafka.Ledger, error) {
	if !s.newestWasDone {
		return s.newestHead.Output, nil
	}
	data, err := s.store.Get(ctx, s.file(s.newest, doneKind))
	var ledger kafka.Ledger
	if json.Unmarshal(data, &ledger) != nil { // A power cut may have emptied it.
		return s.newestHead.Output, err
	}
	return ledger, err
}
