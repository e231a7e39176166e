package files

import "context"

// checkLinkedFiles treats each file that the walk has reached through a link as if
// it had been named. It may really lie in a lake, or in a folder that is unfinished.
func (w *walk) checkLinkedFiles(ctx context.Context) error {
	if w.isFile {
		return nil
	}
	var checked []input
	for _, in := range w.found {
		if !in.IsLinked {
			checked = append(checked, in)
			continue
		}
		named := newWalk(w.finder, w.store, in.Name)
		named.isFile, named.found = true, []input{in}
		if err := named.takeCommittedFiles(ctx); err != nil {
			return err
		}
		if err := named.checkFinished(ctx); err != nil {
			return err
		}
		checked = append(checked, named.found...)
		if named.filtered {
			w.leaveOut(in.folders)
		}
	}
	w.found = checked
	return nil
}
