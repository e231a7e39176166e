package faulty

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

func TestAPowerCutKeepsOnlyWhatWasSynced(t *testing.T) {
	for loss, want := range map[Loss]string{
		LoseAll:       "map[a/deleted:text a/durable:text]",
		LoseDeletions: "map[a/deleted:text a/durable:text c/volatile:]",
	} {
		ctx, disk := t.Context(), NewDisk(t)
		st := disk.Store(new(Fault))
		at := func(name string) string { return filepath.Join(disk.Root, name) }
		for _, name := range []string{"a/durable", "a/deleted", "b/deleted and synced"} {
			testkit.Check(store.Put(ctx, st, at(name), store.Mode{Scratch: at("scratch")}, []byte("text")))
		}
		testkit.Check(store.Put(ctx, st, at("c/volatile"), store.Mode{Volatile: true}, []byte("text")))
		testkit.Check(st.Delete(ctx, at("b/deleted and synced"), disk.Root))
		testkit.Check(st.Sync(ctx, at("b")))
		testkit.Check(st.Delete(ctx, at("a/deleted"), disk.Root))

		disk.CutPower(loss, 0)

		left := map[string]string{}
		testkit.Check(st.List(ctx, disk.Root, nil, func(file store.Entry) error {
			left[file.Name] = string(testkit.Must(os.ReadFile(at(file.Name))))
			return nil
		}))
		if got := fmt.Sprint(left); got != want {
			t.Errorf("%s: got %s, want %s", loss, got, want)
		}
	}
}
