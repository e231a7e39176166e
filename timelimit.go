package cliqueflow

import (
	"fmt"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

// ErrTimeLimit is wrapped by the error of a job whose TimeLimit has left its output unwritten
// or unfinished: a file that it was to replace, a table, or a topic. [Run], [Communities] and
// [Vertices] return the summary with this error.
var ErrTimeLimit = pipeline.ErrTimeLimit

// timeLimitError says what has become of the output, and what to do.
func (s Spec) timeLimitError(out output, summary *pipeline.Summary) error {
	switch {
	case out.kind == toFile:
		return fmt.Errorf("%w, so %s stays as it was; raise --time-limit, or name a new file to get the partial answer", ErrTimeLimit, out.location)
	case out.kind == toTopic:
		return fmt.Errorf("%w, so %s lacks some of the rows; raise --time-limit, as the next attempt starts from the beginning", ErrTimeLimit, out.location)
	case out.kind != toTable:
		return ErrTimeLimit
	case summary.Table.Written > 0:
		return fmt.Errorf("%w, so %s is not finished; run the same command again, which keeps the finished parts", ErrTimeLimit, out.location)
	}
	advice := "raise --time-limit"
	if canDivide := s.result == "" && !s.Largest && s.Limit == 0; canDivide {
		advice += ", or begin again with --discard-unfinished and a smaller --part-size"
	}
	return fmt.Errorf("%w before it finished a part, so %s is no further; %s", ErrTimeLimit, out.location, advice)
}
