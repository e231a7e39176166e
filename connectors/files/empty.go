package files

// This file keeps an input that is empty by mistake from replacing a good output.

import (
	"fmt"

	"github.com/cliqueflow/cliqueflow/formats"
)

// GuardEmpty is told what the input lacks. If an output is at stake it returns an error,
// unless AllowEmpty. Otherwise it adds a warning.
func (s Source) GuardEmpty(report *formats.Report, lack string) error {
	if s.Replaces && !s.AllowEmpty {
		return &formats.InputError{Place: s.Skip, Err: fmt.Errorf("%s; the output was left as it is, and --allow-empty-input replaces it all the same", lack)}
	}
	report.Warn("%s", lack)
	return nil
}

// guardKeys looks for a key whose folder has no row at all. One empty file among others is ordinary.
func (s Source) guardKeys(report *formats.Report, empty, others []input) error {
	for _, in := range s.withOtherKeys(empty, others) {
		key := foldersNamed(s.keysAmong(in.folders), in.folders)
		if err := s.GuardEmpty(report, fmt.Sprintf("the input has no row for %s (%s)", key, in.store.Locate(in.Name))); err != nil {
			return err
		}
	}
	return nil
}
