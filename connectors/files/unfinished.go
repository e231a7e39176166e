package files

// This file tells whether another program is still writing an input.

import (
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/cliqueflow/cliqueflow/connectors/internal/store"
	"github.com/cliqueflow/cliqueflow/formats"
)

// Hadoop's committers keep the files of a job here until it ends.
const hadoopStaging = "_temporary"

// isStaging reports whether a folder is one that Spark has only while it writes:
// by default, to overwrite some partitions, or with the magic committer for S3.
func isStaging(name string) bool {
	return name == hadoopStaging || strings.HasPrefix(name, ".spark-staging-") || strings.HasPrefix(name, "__magic")
}

// checkFinished looks at the folders that were walked, and at those that the
// location is a partition or a part of.
func (w *walk) checkFinished(ctx context.Context) error {
	if w.AllowUnfinished {
		return nil
	}
	if len(w.staging) > 0 {
		folder := slices.Min(slices.Collect(maps.Keys(w.staging)))
		return w.errUnfinished(join(w.base, folder), w.staging[folder])
	}
	child := path.Base(store.Resolve(w.store, w.base))
	for depth, folder := range store.Parents(w.store, w.base) {
		isPartition := strings.Contains(child, "=")
		isInPartition := depth == 0 && strings.Contains(path.Base(folder), "=")
		isPart := strings.HasPrefix(child, "part-") || w.isFile && isInPartition
		if !isPartition && !isPart {
			break
		}
		if err := w.checkParentFinished(ctx, folder, isPartition); err != nil {
			return err
		}
		child = path.Base(folder)
	}
	return nil
}

func (w *walk) checkParentFinished(ctx context.Context, folder string, hasPartitions bool) error {
	if w.isChecked[w.store.Locate(folder)] {
		return nil
	}
	staging, err := stagingIn(ctx, w.store, folder, hasPartitions)
	if err != nil {
		return err
	}
	if staging != "" {
		return w.errUnfinished(folder, staging)
	}
	w.isChecked[w.store.Locate(folder)] = true
	return nil
}

// stagingIn returns the name of a folder's staging folder, or "". It lists only a
// folder of partitions, as one of files may have millions.
func stagingIn(ctx context.Context, st store.Store, folder string, hasPartitions bool) (staging string, err error) {
	if !hasPartitions {
		found, err := store.HasFolder(ctx, st, join(folder, hadoopStaging))
		if !found {
			return "", err
		}
		return hadoopStaging, nil
	}
	enter := func(name string) bool {
		if isStaging(name) {
			staging = name
		}
		return false
	}
	err = st.List(ctx, folder, enter, func(file store.Entry) error {
		if subfolder, _, isBelow := strings.Cut(file.Name, "/"); isBelow {
			enter(subfolder)
		}
		return nil
	})
	if store.IsOutOfReach(err) {
		return "", nil
	}
	return staging, err
}

// errUnfinished holds beside a _SUCCESS too, which an earlier job may have left.
func (w *walk) errUnfinished(folder, staging string) error {
	return &formats.InputError{Place: w.store.Locate(folder), Err: fmt.Errorf(
		"a job is still writing here, or has failed: the folder has %s; --allow-unfinished-input reads the files that are there", staging)}
}
