package edges

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Layout says where an input has the values that are wanted.
type Layout struct {
	// Columns lists the input's columns to read: the two ids, the weight if
	// there is one, and then the keys, filters and markers that no folder gives.
	Columns []int

	names    []string // of Columns, for messages
	weighted bool
	keys     []field
	filters  []field
	// At most one of these is set.
	textIDs, integerIDs bool
	nullsAreNames       bool
	// declaresKeys says that the keys of all rows are needed, those that a filter drops too.
	declaresKeys bool

	// input is the name of the file or topic.
	input  string
	isFile bool
	// markers are the columns that can delete a row, but for those that are used for something else.
	markers      []field
	used         []string
	seeksDeletes bool
}

// field is a key, a filter or a marker.
type field struct {
	name   string
	slot   int    // in Columns, or -1
	folder string // the value, if slot is -1
	wanted []string
}

// SingleColumn lays out a list of vertices, as edges from each to itself.
func SingleColumn(column int, options Options) *Layout {
	return &Layout{
		Columns: []int{column, column}, names: []string{VertexColumn, VertexColumn},
		textIDs: options.TextIDs, integerIDs: options.IntegerIDs, nullsAreNames: options.tookNullsAsNames(),
	}
}

// tookNullsAsNames reports whether a job is being checked that skipped no row. If its
// input has an id like NULL, it took that as a name.
func (o Options) tookNullsAsNames() bool { return len(o.Recorded) > 0 && !o.SkipBadRows }

// ByName returns the layout for rows that each name their own fields, and the fields to
// look up in each. columns are those that the layout was chosen from. The reader gives
// the markers to Rows.AddMarker.
func (l *Layout) ByName(columns []string) (_ *Layout, fields []string) {
	for _, column := range l.Columns[:len(l.names)] {
		fields = append(fields, columns[column])
	}
	byName := *l
	byName.markers = slices.DeleteFunc(slices.Clone(l.markers), func(f field) bool { return f.slot >= 0 })
	byName.filters = slices.Clone(l.filters)
	for i, filter := range l.filters {
		if filter.slot < 0 { // Later rows may have it.
			byName.filters[i].slot, fields = len(fields), append(fields, filter.name)
		}
	}
	byName.names = fields
	return &byName, fields
}

// Filters calls visit with each filtered column and the values that it keeps. A reader may pass
// over the rows that have other values. With needsBlanks it must still read those that have none.
func (l *Layout) Filters(visit func(column int, wanted []string, needsBlanks bool)) {
	for _, f := range l.filters {
		if f.slot >= 0 && (!l.declaresKeys || l.isKey(f)) {
			visit(l.Columns[f.slot], f.wanted, len(l.markers) > 0)
		}
	}
}

// Named returns the column with a name, in any case if none has it exactly.
func Named(names []string, name string) int {
	if at := slices.Index(names, name); at >= 0 {
		return at
	}
	return slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(strings.TrimPrefix(n, "#"), name) })
}

// Positions returns the names of columns that have none.
func Positions(columns int) []string {
	names := make([]string, columns)
	for i := range names {
		names[i] = strconv.Itoa(i + 1)
	}
	return names
}

// lookUp returns the column with a name or else at a position, or -1.
func lookUp(names []string, choice string) int {
	if at := Named(names, choice); at >= 0 {
		return at
	}
	if position, err := strconv.Atoi(choice); err == nil && position >= 1 && position <= len(names) {
		return position - 1
	}
	return -1
}

func (r *Reading) find(names []string, flag, choice string) (int, error) {
	if at := lookUp(names, choice); at >= 0 {
		return at, nil
	}
	if !utf8.ValidString(strings.Join(names, "")) {
		return 0, Errorf(r.Name, "there is no column %s for %s, and the header is not UTF-8; %s", Quote(choice), flag, encodingAdvice)
	}
	return 0, Errorf(r.Name, "there is no column %s for %s; the columns are %s", Quote(choice), flag, Listed(names))
}

// Listed names columns in a message.
func Listed(names []string) string {
	const most = 40
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// Choose lays out an input that has the given columns. values gives a sample of
// each. It may be nil if the names or the options settle which the ends are.
func (r *Reading) Choose(names []string, values Sampler) (*Layout, error) {
	l := &Layout{Columns: []int{-1, -1}, weighted: r.Weight != "", textIDs: r.TextIDs, integerIDs: r.IntegerIDs}
	l.input, l.isFile, l.nullsAreNames = r.Name, r.IsFile, r.tookNullsAsNames()
	place := func(flag, name string) (field, error) {
		if value, found := r.Folders[name]; found && flag != "--weight" {
			return field{name: name, slot: -1, folder: value}, nil
		}
		column, err := r.find(names, flag, name)
		l.Columns = append(l.Columns, column)
		return field{name: name, slot: len(l.Columns) - 1, wanted: r.Where[name]}, err
	}
	if l.weighted {
		if _, err := place("--weight", r.Weight); err != nil {
			return nil, noWeights{err}
		}
	}
	for _, name := range r.Keys {
		key, err := place("--key", name)
		if err != nil {
			return nil, err
		}
		l.keys = append(l.keys, key)
		l.declaresKeys = l.declaresKeys || r.DeclaresKeys && key.slot >= 0
	}
	for _, name := range slices.Sorted(maps.Keys(r.Where)) {
		isMarker := r.IsFile && markerKindOf(name) != noMarker
		// Often only the files with changes have a marker.
		if _, isFolder := r.Folders[name]; isMarker && !isFolder && Named(names, name) < 0 && slices.Contains(r.Where[name], "") {
			l.filters = append(l.filters, field{name: name, slot: -1, wanted: r.Where[name]})
			continue
		}
		filter, err := place("--where", name)
		if err != nil {
			return nil, err
		}
		if filter.slot >= 0 {
			l.filters = append(l.filters, filter)
		}
	}
	if err := r.chooseEnds(names, values, l.Columns); err != nil {
		return nil, err
	}
	for _, column := range l.Columns {
		if hasTwin(names, column, l.Columns[:2]) && r.Src+r.Dst == "" {
			return nil, Errorf(r.Name, "two columns are named %s; choose by position with --src and --dst", Quote(names[column]))
		}
		l.names = append(l.names, names[column])
	}
	r.Input.Src, r.Input.Dst = l.names[0], l.names[1]
	return l, r.addMarkers(l, names, values)
}

// hasTwin reports whether another column has the name of this one. The two ends
// may have one name, as LDBC's do.
func hasTwin(names []string, column int, ends []int) bool {
	for other, name := range names {
		areEnds := slices.Contains(ends, column) && slices.Contains(ends, other)
		if other != column && name != "" && name == names[column] && !areEnds {
			return true
		}
	}
	return false
}

// Asked returns the names of the columns that the options want beside the ends,
// and that no folder gives.
func (r *Reading) Asked() (names []string) {
	for _, name := range slices.Concat([]string{r.Weight}, r.Keys, slices.Sorted(maps.Keys(r.Where))) {
		_, isFolder := r.Folders[name]
		if name != "" && (!isFolder || name == r.Weight) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// noWeights is the error for an input that lacks the weights that are asked for.
type noWeights struct{ error }

func (e noWeights) Unwrap() error { return e.error }

// NoWeights returns the error for a file none of whose edges has a weight.
func (r *Reading) NoWeights() error { return noWeights{Errorf(r.Name, "the edges have no weights")} }

// LacksWeights lets the command line know this error, as it may have guessed the name.
func (noWeights) LacksWeights() {}
