package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestAWideFolderIsListedInOrder(t *testing.T) {
	root := t.TempDir()
	var want []string
	for i := range foldersAtOnce + 10 {
		name := fmt.Sprintf("%04d", i)
		if i%10 == 0 {
			testkit.Check(os.MkdirAll(filepath.Join(root, name, "inner"), 0o777))
			name += "/inner/file"
		}
		testkit.Check(os.WriteFile(filepath.Join(root, name), nil, 0o666))
		want = append(want, name)
	}
	errEnough := errors.New("enough")
	for _, stopsAt := range []int{len(want), 3} {
		var got []string
		err := Local{}.List(t.Context(), root, nil, func(file Entry) error {
			got = append(got, file.Name)
			if len(got) == stopsAt {
				return errEnough
			}
			return nil
		})
		if !errors.Is(err, errEnough) || !slices.Equal(got, want[:stopsAt]) {
			t.Errorf("a listing that stops at file %d gave %q and %v", stopsAt, got, err)
		}
	}
}
