package edges

// This file refuses files in which a row says that its edge is deleted. Rows in files have
// no sure order, and only the user knows whether they are a table's state or its history.

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// markerKind says which values of a marker delete. A marker is a column that can mark a
// row as deleted.
type markerKind int

const (
	noMarker      markerKind = iota
	operationName            // d, delete, update_preimage
	operationCode            // SQL Server's 1 and 3
	eventName                // only the word delete, as the column is mostly about something else
	changeFlag               // true, in a history of changes
	deletedFlag              // true, in a table's state or in its history
	deletedTime              // any time
	activeFlag               // false
)

var (
	// These match a name in lower case, with nothing but its letters.
	operationMarker = regexp.MustCompile(`^(cdc|dml|dms|hoodie|metadata|header|sys|sdc|row)?(op|optype|operation|operationtype|action|changetype|changeoper|changeoperation|rowkind)$`)
	flagMarker      = regexp.MustCompile(`^(is|row|fivetran|hoodie|peerdb|metadata|snowflake|cdc|hevo|hevomarked|soft)?(is)?(deleted|deletedflag|deleteflag)$`)
	timeMarker      = regexp.MustCompile(`^(abcdc|sdc|cdc)?(deleted|removed)(at|on|date|time|ts)$`)
	// noTime matches what databases keep for a time that has not come.
	noTime = regexp.MustCompile(`^(0|0\.0|nat|false|-?infinity|(0000|0001|9999)-.*|1970-01-01.*)$`)
)

func markerKindOf(name string) markerKind {
	own := strings.ToLower(name[strings.LastIndexByte(name, '.')+1:])
	letters := strings.Map(func(c rune) rune {
		if strings.ContainsRune("_-$# ", c) {
			return -1
		}
		return c
	}, own)
	switch {
	case own == "__$operation":
		return operationCode
	case own == "__deleted":
		return changeFlag
	case letters == "fivetranactive":
		return activeFlag
	case slices.Contains([]string{"type", "event", "eventtype", "change", "difftype", "status"}, letters):
		return eventName
	case operationMarker.MatchString(letters):
		return operationName
	case flagMarker.MatchString(letters):
		return deletedFlag
	case timeMarker.MatchString(letters):
		return deletedTime
	default:
		return noMarker
	}
}

var (
	deleteWords = []string{"delete", "deleted", "remove", "removed"}
	// The old half of an update deletes its edge too.
	deleteOperations = []string{"d", "del", "-", "-d", "-u", "update_preimage", "update_before", "update-delete", "truncate"}
)

func (k markerKind) deletes(value string) bool {
	switch lower := strings.ToLower(value); k {
	case operationName:
		return slices.Contains(deleteWords, lower) || slices.Contains(deleteOperations, lower)
	case operationCode:
		return value == "1" || value == "3"
	case eventName:
		return slices.Contains(deleteWords, lower)
	case changeFlag, deletedFlag:
		return slices.Contains([]string{"true", "t", "1", "1.0", "yes", "y", "x", "wahr", "vrai", "verdadero"}, lower)
	case deletedTime:
		return value != "" && !MeansNull(value) && !noTime.MatchString(lower)
	case activeFlag:
		return slices.Contains([]string{"false", "f", "0"}, lower)
	default:
		return false
	}
}

// MarkerNames knows the markers among the fields of rows that each name their own.
type MarkerNames struct {
	Layout *Layout
	known  map[string]bool
}

// Has reports whether a field is a marker. It remembers the answer, as most rows have the same fields.
func (m *MarkerNames) Has(name string) bool {
	const mostKnown = 1024
	is, isKnown := m.known[name]
	if isKnown {
		return is
	}
	own := strings.Clone(name)
	if m.known == nil {
		m.known = map[string]bool{}
	}
	if is = m.Layout.isMarker(own); len(m.known) < mostKnown {
		m.known[own] = is
	}
	return is
}

// isMarker reports whether a field can mark its row as deleted, and no option has a use for it.
func (l *Layout) isMarker(name string) bool {
	if !l.seeksDeletes || markerKindOf(name) == noMarker || Named(l.used, name) >= 0 {
		return false
	}
	// A field within another is about the edge if it stands beside the ends, or a tool has put it there.
	// So user.is_deleted is not.
	within := name[:strings.LastIndexByte(name, '.')+1]
	return within == "" || strings.Contains(name, "metadata") || name[len(within)] == '_' ||
		strings.HasPrefix(l.names[0], within) && strings.HasPrefix(l.names[1], within)
}

// addMarkers lays out the markers among an input's columns and folders.
func (r *Reading) addMarkers(l *Layout, names []string, values Sampler) error {
	if l.seeksDeletes = l.isFile && r.Before == nil; !l.seeksDeletes {
		return nil
	}
	l.used = slices.Concat(l.names, r.Keys, slices.Collect(maps.Keys(r.Where)))
	for _, folders := range []map[string]string{r.Folders, r.Table.Partition} {
		for _, name := range slices.Sorted(maps.Keys(folders)) {
			if l.isMarker(name) {
				l.markers = append(l.markers, field{name: name, slot: -1, folder: folders[name]})
			}
		}
	}
	// Of the parts of a file that was split, only the first has the header.
	if job := &r.Report.values; !slices.Equal(names, Positions(len(names))) {
		job.header = names
	} else if len(names) == len(job.header) {
		names = job.header
	}
	for column, name := range names {
		if values == nil || !l.isMarker(name) || slices.Contains(l.Columns, column) {
			continue
		}
		// A column of lists, or of another type that cannot be read, gives no sample.
		sample, err := values(column)
		if err != nil {
			return err
		}
		if len(sample) > 0 {
			l.markers = append(l.markers, field{name: name, slot: len(l.Columns)})
			l.Columns = append(l.Columns, column)
		}
	}
	return nil
}

// marker is a marker's values in some rows. The rows beyond them lack it.
type marker struct {
	name   string
	values Vector
}

// AddMarker gives the value of a marker in the newest row, where each row names its own fields.
func (r *Rows) AddMarker(row int, name string, value []byte) {
	at := slices.IndexFunc(r.markers, func(m marker) bool { return m.name == name })
	if at < 0 {
		at, r.markers = len(r.markers), append(r.markers, marker{strings.Clone(name), Vector{Kind: Text}})
	}
	values := &r.markers[at].values
	for values.Len() < row {
		values.seal()
	}
	if values.Len() == row {
		values.AddBytes(value)
	}
}

// Deletes reports whether a value of a marker deletes its row.
func Deletes(name string, value []byte) bool { return markerKindOf(name).deletes(string(value)) }

// dropDeleting notes the markers of the rows that are left, and drops the rows that delete.
// Those often lack other values, and must not pass for bad rows that can be skipped.
func (a *assembly) dropDeleting() {
	markers := a.markers
	for _, f := range a.layout.markers {
		markers = append(markers, marker{f.name, a.spelled(f)})
	}
	var deleting []int
	for _, m := range markers {
		kind, seen := markerKindOf(m.name), markerNotes{name: m.name}
		for row := range m.values.Len() {
			if a.isDropped(row) {
				continue
			}
			value := m.values.At(row)
			if seen.rows++; seen.take(kind, value) {
				a.note(&seen.first, row, value)
				deleting = append(deleting, row)
			}
		}
		a.notes.deletes.markers = append(a.notes.deletes.markers, seen)
	}
	a.notes.deletes.rows = int64(a.keptRows())
	for _, row := range deleting {
		a.drop(row)
	}
}

// mostMarkerValues is how many values of a marker the advice lists, of those that
// delete and of those that do not.
const mostMarkerValues = 12

// markerNotes is what one marker has held.
type markerNotes struct {
	name  string
	rows  int64
	first sighting // that deletes
	// The values that delete and the others. Each list has one too many if it is not whole.
	deleting, others []string
}

// take notes a value, and reports whether it deletes.
func (n *markerNotes) take(kind markerKind, value []byte) bool {
	isValue := func(known string) bool { return known == string(value) }
	switch {
	case slices.ContainsFunc(n.others, isValue):
		return false
	case slices.ContainsFunc(n.deleting, isValue):
		return true
	case kind.deletes(string(value)):
		n.deleting = withValues(n.deleting, string(value))
		return true
	default:
		n.others = withValues(n.others, string(value))
		return false
	}
}

func withValues(known []string, values ...string) []string {
	for _, value := range values {
		if len(known) <= mostMarkerValues && !slices.Contains(known, value) {
			known = append(known, value)
		}
	}
	return known
}

// deleteNotes is what all markers have held, in so many rows.
type deleteNotes struct {
	rows    int64
	markers []markerNotes
}

func (n *deleteNotes) add(later deleteNotes) {
	n.rows += later.rows
	for _, m := range later.markers {
		at := slices.IndexFunc(n.markers, func(known markerNotes) bool { return strings.EqualFold(known.name, m.name) })
		if at < 0 {
			at, n.markers = len(n.markers), append(n.markers, markerNotes{name: m.name})
		}
		known := &n.markers[at]
		known.rows, known.first = known.rows+m.rows, cmp.Or(known.first, m.first)
		known.deleting, known.others = withValues(known.deleting, m.deleting...), withValues(known.others, m.others...)
	}
}

func (n *deleteNotes) check() error {
	at := slices.IndexFunc(n.markers, func(m markerNotes) bool { return m.first.found() })
	if at < 0 {
		return nil
	}
	m := n.markers[at]
	if m.rows < n.rows {
		m.others = withValues(m.others, "") // To --where, a row that lacks the marker has it empty.
	}
	advice := "if the rows are a history of changes, apply them first and export the rows that remain, or read them from a topic"
	if kind := markerKindOf(m.name); kind >= deletedFlag && len(m.others) > 0 && len(m.others) <= mostMarkerValues {
		advice = fmt.Sprintf("if each row is the current state of its edge, %s leaves out the deleted ones; %s", whereFlags(m.name, m.others), advice)
	}
	return Errorf(m.first.place, "column %s holds %s, so this row seems to delete its edge; %s; if the column means something else, %s takes every row as an edge",
		Quote(m.name), Quote(m.first.text), advice, whereFlags(m.name, slices.Concat(m.others, m.deleting)))
}

var plainFlagValue = regexp.MustCompile(`^[\w.=+-]+$`)

// whereFlags returns the flags that keep some values of a column, ready to be pasted.
func whereFlags(name string, values []string) string {
	if len(values) > mostMarkerValues {
		return "renaming the column, or a --where for each value,"
	}
	var flags []string
	for _, value := range slices.Sorted(slices.Values(values)) {
		pair := name + "=" + value
		if !plainFlagValue.MatchString(pair) {
			pair = "'" + strings.ReplaceAll(pair, "'", `'\''`) + "'"
		}
		flags = append(flags, "--where "+pair)
	}
	return strings.Join(flags, " ")
}
