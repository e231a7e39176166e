package edges

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Layout says where an input has the values that are wanted.
type Layout struct {
	// Columns lists the input's columns to read: the two ids, the weight if
	// there is one, and then the keys and filters that no folder gives.
	Columns []int

	names    []string // of Columns, for messages
	weighted bool
	keys     []field
	filters  []field
	// At most one of these is set.
	textIDs, integerIDs bool
}

// field is a key or a filter.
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
		textIDs: options.TextIDs, integerIDs: options.IntegerIDs,
	}
}

// Filters calls visit with each filtered column and the values that it keeps.
func (l *Layout) Filters(visit func(column int, wanted []string)) {
	for _, f := range l.filters {
		visit(l.Columns[f.slot], f.wanted)
	}
}

// simplified drops case, spaces and punctuation from a column's name.
func simplified(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// usualPairs are the usual names of id columns, simplified, the likeliest first.
var usualPairs = func() (pairs [][2]string) {
	for _, suffix := range []string{"", "id", "node", "nodeid", "vertex", "name"} {
		for _, pair := range [][2]string{
			{"src", "dst"}, {"source", "target"}, {"from", "to"}, {"source", "destination"},
			{"src", "dest"}, {"source", "dest"}, {"src", "tgt"}, {"src", "trg"}, {"src", "target"},
			{"origin", "destination"}, {"sender", "receiver"}, {"sender", "recipient"},
		} {
			pairs = append(pairs, [2]string{pair[0] + suffix, pair[1] + suffix})
		}
	}
	for _, stem := range []string{"node", "id", "nodeid", "vertex", "protein", "gene", "user"} {
		pairs = append(pairs, [2]string{stem + "1", stem + "2"}, [2]string{stem + "a", stem + "b"})
	}
	return append(pairs, [2]string{"startid", "endid"}, [2]string{"startnode", "endnode"}, [2]string{"u", "v"})
}()

// UsualPair finds the id columns by their usual names. In a struct, those are
// the names of the fields.
func UsualPair(names []string) (src, dst int, found bool) {
	simple := make([]string, len(names))
	for _, lastOnly := range []bool{false, true} {
		for i, name := range names {
			if lastOnly {
				name = name[strings.LastIndexByte(name, '.')+1:]
			}
			simple[i] = simplified(name)
		}
		for _, pair := range usualPairs {
			if src, dst = slices.Index(simple, pair[0]), slices.Index(simple, pair[1]); src >= 0 && dst >= 0 {
				return src, dst, true
			}
		}
	}
	return 0, 0, false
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

func (r *Reading) find(names []string, flag, choice string) (int, error) {
	if at := Named(names, choice); at >= 0 {
		return at, nil
	}
	if position, err := strconv.Atoi(choice); err == nil && position >= 1 && position <= len(names) {
		return position - 1, nil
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

// Choose lays out an input that has the given columns.
func (r *Reading) Choose(names []string) (*Layout, error) {
	l := &Layout{Columns: []int{-1, -1}, weighted: r.Weight != "", textIDs: r.TextIDs, integerIDs: r.IntegerIDs}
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
			return nil, err
		}
	}
	for _, name := range r.Keys {
		key, err := place("--key", name)
		if err != nil {
			return nil, err
		}
		l.keys = append(l.keys, key)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Where)) {
		filter, err := place("--where", name)
		if err != nil {
			return nil, err
		}
		if filter.slot >= 0 {
			l.filters = append(l.filters, filter)
		}
	}
	if err := r.chooseIDs(names, l.Columns); err != nil {
		return nil, err
	}
	for _, column := range l.Columns {
		name := names[column]
		if name != "" && slices.Contains(names[slices.Index(names, name)+1:], name) && r.Src+r.Dst == "" {
			return nil, Errorf(r.Name, "two columns are named %s; choose by position with --src and --dst", Quote(name))
		}
		l.names = append(l.names, name)
	}
	if at := Named(names, "op"); at >= 0 && !slices.Contains(l.Columns, at) {
		r.Report.Warn("%s: every row is an edge, whatever column %s says; only a topic can delete one", r.Name, Quote(names[at]))
	}
	r.Input.Src, r.Input.Dst = l.names[0], l.names[1]
	_, _, usual := UsualPair(l.names[:2])
	r.choice = choice{r.Name, [2]string(l.names), [2]int(l.Columns), len(names), slices.Equal(names, Positions(len(names))), usual}
	return l, nil
}

// chooseIDs fills in the first two of the columns.
func (r *Reading) chooseIDs(names []string, columns []int) (err error) {
	for i, choice := range []string{r.Src, r.Dst} {
		if choice != "" {
			if columns[i], err = r.find(names, []string{"--src", "--dst"}[i], choice); err != nil {
				return err
			}
		}
	}
	if columns[0] >= 0 && columns[0] == columns[1] {
		return Errorf(r.Name, "--src and --dst both choose column %s", Quote(names[columns[0]]))
	}
	var likely []int
	positional := slices.Equal(names, Positions(len(names)))
	if src, dst := Named(names, r.Earlier.Src), Named(names, r.Earlier.Dst); !positional && r.Earlier.Src != "" &&
		r.Earlier.Src != "1" && src >= 0 && dst >= 0 {
		likely = []int{src, dst}
	} else if src, dst, found := UsualPair(names); found {
		likely = []int{src, dst}
	}
	var free []int
	for column, name := range names {
		// Data frames write their row numbers under names like these.
		index := name == "" || strings.HasPrefix(name, "Unnamed: ") || strings.HasPrefix(name, "__index_level_")
		if !slices.Contains(columns, column) && (!index || len(names) == 2) && simplified(name) != "weight" {
			free = append(free, column)
		}
	}
	// A partition column is more often a key than an end, so it is the last guess.
	var stored, partitions []int
	for _, column := range free {
		if _, isPartition := r.Table.Partition[names[column]]; isPartition {
			partitions = append(partitions, column)
		} else {
			stored = append(stored, column)
		}
	}
	guessed := false
	for i := range 2 {
		if columns[i] >= 0 {
			continue
		}
		choices := slices.DeleteFunc(slices.Concat(likely, stored, partitions), func(c int) bool { return slices.Contains(columns[:2], c) })
		if len(choices) == 0 {
			return Errorf(r.Name, "an edge needs two id columns, and the columns are %s; --src and --dst choose them", Listed(names))
		}
		columns[i], guessed = choices[0], likely == nil && !positional && len(free) > 2
	}
	if guessed {
		r.Report.Warn("%s: took columns %s and %s as the ends of the edges; --src and --dst choose among %s",
			r.Name, Quote(names[columns[0]]), Quote(names[columns[1]]), Listed(names))
	}
	return nil
}
