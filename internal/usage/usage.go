// Package usage makes the errors for settings that cannot work.
package usage

import (
	"fmt"

	"github.com/cliqueflow/cliqueflow/pipeline"
)

// Errorf returns an error that wraps pipeline.ErrOptions.
func Errorf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", pipeline.ErrOptions, fmt.Sprintf(format, args...))
}
