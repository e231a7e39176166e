package files

import (
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/cliqueflow/cliqueflow/formats"
)

// mixedFormats refuses a location whose files differ in their format, as a stray note may
// well pass for a few edges. The format may change from one Hive folder to its neighbour.
type mixedFormats struct {
	// latest holds the last file that was read of each format, at each depth of Hive folders.
	latest []readFile
}

type readFile struct {
	input
	read formats.Input
}

func (m *mixedFormats) check(in input, read formats.Input) error {
	if read.Rows == 0 {
		return nil
	}
	m.latest = slices.DeleteFunc(m.latest, func(other readFile) bool {
		return other.location != in.location || other.read.Format == read.Format && len(other.folders) == len(in.folders)
	})
	for _, other := range m.latest {
		areNeighbours := len(other.folders) == len(in.folders) && !maps.Equal(other.folders, in.folders)
		if other.read.Format != read.Format && !areNeighbours {
			return &formats.InputError{Place: read.Name, Err: fmt.Errorf(
				"this file has the format %s, and %s has %s, so one of them may hold no edges; "+
					"pick the files by a quoted glob that ends in *%s or in *%s, or give both globs to read both",
				read.Format, other.read.Name, other.read.Format, ending(read.Name), ending(other.read.Name))}
		}
	}
	m.latest = append(m.latest, readFile{in, read})
	return nil
}

// ending returns a name's extension, or else the whole name.
func ending(name string) string {
	if extension := path.Ext(name); extension != "" {
		return extension
	}
	return path.Base(name)
}
