package edges

import (
	"slices"
	"strings"
)

// choice is how the id columns of an input were found.
type choice struct {
	input string
	names [2]string
	at    [2]int
	width int
	// The columns have no names, or those of the ends belong together.
	positional, usual bool
	// hasTwoSorts says that one end holds numbers and the other names.
	hasTwoSorts bool
	// rows is known once the input has been read.
	rows int64
}

func (c choice) String() string {
	return "columns " + Quote(c.names[0]) + " and " + Quote(c.names[1])
}

// CheckSiblings compares an input that has been read with the job's first.
// Each can look right alone, though one is a table of vertices, or the part of
// a split file that did not get the header.
func (r *Reading) CheckSiblings() error {
	own, first := r.choice, r.Report.first
	if own.width == 0 || r.Input.Rows == 0 || r.Src != "" && r.Dst != "" {
		return nil
	}
	if err := r.checkListParts(); err != nil {
		return err
	}
	const remedy = "a glob picks files by name, and --src and --dst choose columns by position"
	switch mixed := own.positional != first.positional; {
	case first.width == 0:
		own.rows = r.Input.Rows
		r.Report.first = own
	case mixed && own.width == first.width && own.at != first.at:
		return Errorf(r.Name, "the ends would be columns %d and %d, but in %s they are %d and %d, and only one of the two has a header; %s",
			own.at[0]+1, own.at[1]+1, first.input, first.at[0]+1, first.at[1]+1, remedy)
	case (own.usual || own.positional) && (first.usual || first.positional):
	case mixed && own.width == first.width: // A file was split, and one part has the header.
	case mixed:
		return Errorf(r.Name, "the ends would be %v of %d, but in %s they are %v of %d, so one of the two may hold no edges; %s",
			own, own.width, first.input, first, first.width, remedy)
	case !strings.EqualFold(own.names[0], first.names[0]) || !strings.EqualFold(own.names[1], first.names[1]):
		return Errorf(r.Name, "the ends would be %v, but in %s they are %v, so one of the two may hold no edges; %s", own, first.input, first, remedy)
	}
	return nil
}

// FollowsHeaderless reports whether the job's first text with rows had no header. A
// first row that could be either is then an edge.
func (r *Reading) FollowsHeaderless() bool {
	at := slices.IndexFunc(r.Report.Inputs, func(in Input) bool { return in.Rows > 0 && in.Header != nil })
	return at >= 0 && !*r.Report.Inputs[at].Header
}

// RepeatsFirstRow notes the first row of a file, and returns the name of an earlier
// file that began with the same row, or "".
func (r *Reading) RepeatsFirstRow(row string) string {
	if r.Report.firstRow == row {
		return r.Report.firstRowInput
	}
	r.Report.firstRow, r.Report.firstRowInput = row, r.Name
	return ""
}

// checkListParts refuses adjacency lists beside a table that may be more of them, as
// its further columns would be lost.
func (r *Reading) checkListParts() error {
	report := r.Report
	if r.Input.Format == "adjacency" {
		report.lists = r.Name
	} else if r.Input.Format == "text" && r.choice.positional && r.choice.width > 2 {
		report.wideTable = r.Name
	}
	if report.lists == "" || report.wideTable == "" {
		return nil
	}
	return Errorf(report.wideTable, "this looks like a table of edges, but %s holds adjacency lists; %s", report.lists, ListAdvice)
}
