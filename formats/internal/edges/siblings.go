package edges

import "strings"

// choice is how the id columns of an input were found.
type choice struct {
	input string
	names [2]string
	at    [2]int
	width int
	// The columns have no names, or those of the ends belong together.
	positional, usual bool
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
	case mixed:
		r.Report.Warn("%s: took %v as edges, and in %s %v; %s", r.Name, own, first.input, first, remedy)
	case !strings.EqualFold(own.names[0], first.names[0]) || !strings.EqualFold(own.names[1], first.names[1]):
		return Errorf(r.Name, "the ends would be %v, but in %s they are %v, so one of the two may hold no edges; %s", own, first.input, first, remedy)
	}
	return nil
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
