package files

import (
	"errors"
	"path"
	"regexp"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats"
)

var (
	copyName     = regexp.MustCompile(`(?i)(\._copying_|\.(tmp|part|partial|crdownload|filepart|inprogress|bak|orig|old)|~)$`)
	verticesName = regexp.MustCompile(`(?i)^(nodes?|vertices|labels|features)(\.|$)`)
)

// checkNames refuses a file that by its name holds no edges, or old ones, unless the location
// asks for such files. It may well pass for edges.
func (w *walk) checkNames() error {
	for _, in := range w.found {
		name, asked := path.Base(in.Name), path.Base(w.pattern)
		var doubt string
		switch {
		case w.isFile || in.Size == 0:
		case copyName.MatchString(name) && !copyName.MatchString(asked):
			doubt = "a backup, or a file that is still being written"
		case verticesName.MatchString(name) && !w.Vertices && len(w.found) > 1 && !strings.HasPrefix(asked, name[:4]):
			doubt = "a table of vertices"
		}
		if doubt != "" {
			return &formats.InputError{Place: w.store.Locate(in.Name), Err: errors.New(
				"by its name this is " + doubt + "; move it away, or name the files to read, as with a quoted glob")}
		}
	}
	return nil
}
