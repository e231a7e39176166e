package text

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// punctuated matches half of "(1, 2)", and the numbers of "1: 2" and "1 2;".
var punctuated = regexp.MustCompile(`^[(\[][^)\]]*$|^[^(\[]*[)\]],?$|^\d+[:;,]$`)

// checkNotation refuses rows in a notation that a table's columns would misread.
func (d *delimited) checkNotation() error {
	r, first := d.reading, d.rows[0]
	if r.Before != nil || strings.Contains(first.raw, `"`) {
		return nil
	}
	for column, choice := range []string{r.Src, r.Dst} {
		if position, err := strconv.Atoi(choice); err == nil && position > 0 {
			column = position - 1
		}
		if !slices.ContainsFunc(d.rows, func(r row) bool { return column >= len(r.fields) || !punctuated.MatchString(r.fields[column]) }) {
			return edges.Errorf(r.FirstRow, "%s and the ids below it have punctuation; remove it, or if it belongs to the ids, "+
				`put each id in quotes or a tab between them, as NetworkX does with delimiter="\t"`, edges.Quote(first.fields[column]))
		}
	}
	return nil
}

// otherSeparator matches the rows of MovieLens and its like: 1::2::5.
var otherSeparator = regexp.MustCompile(`^[\w.]+(::|:|/|~)[\w.]+`)

// checkShape refuses text that is no table of edges, by saying what it looks like.
func (d *delimited) checkShape() error {
	if err := d.checkLists(); err != nil {
		return err
	}
	r := d.reading
	if len(d.rows) == 0 || d.header != nil {
		return nil
	}
	first := d.rows[0]
	if r.Before == nil && slices.ContainsFunc(d.rows, isNeighbourLine) {
		return edges.Errorf(r.FirstRow, "this is NetworkX's multiline adjacency list; write the graph with write_edgelist or write_adjlist")
	}
	hasWords := func(r row) bool {
		return len(r.fields) > 2 && isAttributes([]byte(r.attributes)) && slices.ContainsFunc(r.fields, func(f string) bool { return !isNumber(f) })
	}
	if at := slices.IndexFunc(d.rows, hasWords); at >= 0 && d.delimiter == ' ' && (r.Src == "" || r.Dst == "") {
		return edges.Errorf(d.place(d.rows[at].line), "%s looks like an edge from NetworkX with blanks in its names, which cannot be told apart; "+
			`write it with delimiter="\t"`, edges.Quote(d.rows[at].raw))
	}
	if slices.ContainsFunc(d.rows, func(r row) bool { return len(r.fields) != 1 || r.broken }) {
		return d.checkNotation()
	}
	if match := otherSeparator.FindStringSubmatch(first.raw); match != nil {
		flags := fmt.Sprintf("--delimiter '%c'", match[1][0])
		if len(match[1]) > 1 { // An empty column stands between the two characters.
			flags += " --src 1 --dst 3"
		}
		return edges.Errorf(r.FirstRow, "the fields of %s seem to be separated by %q; pass %s", edges.Quote(first.raw), match[1], flags)
	}
	return edges.Errorf(r.FirstRow, "expected 2 columns, and found 1 in every row (%s); --delimiter names the separator, and --vertex-list reads a list of vertices",
		edges.Quote(first.raw))
}

// isGuessing reports whether neither a flag nor an earlier job says which the ends are.
func (d *delimited) isGuessing() bool {
	return d.reading.Src == "" && d.reading.Dst == "" && d.reading.Before == nil
}

// checkLists refuses a second column whose cells hold several neighbours each.
func (d *delimited) checkLists() error {
	var heads, cells []string
	for _, r := range d.rows {
		if d.width == 2 && len(r.fields) == 2 {
			heads, cells = append(heads, r.fields[0]), append(cells, r.fields[1])
		}
	}
	isList := func(cell string) bool { return strings.HasPrefix(cell, "[") && strings.HasSuffix(cell, "]") }
	areBracketed := !slices.ContainsFunc(heads, isList) && !slices.ContainsFunc(cells, func(cell string) bool { return !isList(cell) })
	if !d.isGuessing() || cells == nil || !areBracketed && strings.TrimSpace(guess.InnerSeparator(heads, cells, false)) == "" {
		return nil
	}
	flags := "--input-format adjacency"
	if d.hasHeader {
		flags += " --header yes"
	}
	return edges.Errorf(d.reading.FirstRow, "the second column may hold lists; if those are the neighbours of the first id, pass %s; "+
		"if each cell is one id, pass --src 1 --dst 2", flags)
}

// checkFirstColumn refuses a first column without a name that may be no whole id.
func (d *delimited) checkFirstColumn() error {
	const fewestRows = 3
	if !d.isGuessing() || d.hasHeader || d.width < 3 || len(d.rows) < fewestRows || d.layout.Columns[0] != 0 || d.reading.FollowsHeaderless() {
		return nil
	}
	seconds, hasThirdWord := map[string]bool{}, true
	for _, r := range d.rows {
		if hasThirdWord = hasThirdWord && len(r.fields) > 2 && !isNumber(r.fields[0]) && !isNumber(r.fields[2]) && !hasAttributes(r); hasThirdWord {
			seconds[r.fields[1]] = true
		}
	}
	switch {
	case d.delimiter != ' ' && d.delimiter != '\t' && d.rows[0].fields[0] == "0" && countsRows(d.rows) && numeric(d.rows, 1) && integersOf(d.rows[0]) != nil:
		return edges.Errorf(d.reading.FirstRow, "the first column counts the rows from 0, as the index of pandas does; "+
			"if it is that, pass --src 2 --dst 3; if it is an end of the edges, pass --src 1 --dst 2")
	case d.delimiter == ' ' && d.layout.Columns[1] == 1 && hasThirdWord && !slices.ContainsFunc(d.rows, func(r row) bool { return seconds[r.fields[0]] }):
		return edges.Errorf(d.reading.FirstRow, "the first two words of the rows share no id, so the names may have blanks; "+
			"if so, put a tab between the ends; if those two words are the ends, pass --src 1 --dst 2")
	}
	return nil
}
