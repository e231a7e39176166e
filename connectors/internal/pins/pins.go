// Package pins carries the list of a job's input files from its first attempt to
// the others. A source of files fills it in, and a table stores it.
package pins

// Handle carries a Set through the exported packages, and hides it from their users.
type Handle struct{ set *Set }

// HandleOf wraps a set.
func HandleOf(set *Set) Handle { return Handle{set} }

// SetOf returns nil for the zero Handle.
func SetOf(handle Handle) *Set { return handle.set }

// Set is what one attempt knows of the files.
type Set struct {
	// Earlier holds what the first attempt read. It is nil for that attempt, and for a job without an id.
	Earlier Listings
	// Read holds what this attempt has read.
	Read Listings

	// Changed, if not nil, says why this attempt could not read the Earlier files.
	// It has then read those that are there now.
	Changed error
	// Later counts the files that came after the Earlier ones, and were not read.
	Later int
	// HasStream says that some input cannot be read twice, so that nothing is pinned.
	HasStream bool
}

// Listings go by the canonical form of a location.
type Listings map[string][]File

// File is one version of a file.
type File struct {
	Name    string `json:"name"`
	Size    int64  `json:"size"`
	Version string `json:"version,omitempty"`
	// Table is nil unless the file is part of a Delta table.
	Table *Table `json:"table,omitempty"`
}

// Table is one version of a Delta table.
type Table struct {
	Root    string `json:"root"`
	ID      string `json:"id"`
	Version int64  `json:"version"`
}
