package text

import (
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// listProof checks on the whole file the guess that it holds adjacency lists: each
// vertex has one line. A nil listProof checks nothing.
type listProof struct {
	reading *edges.Reading
	heads   map[string]bool
	// awaited holds the neighbours that have had no line yet, each with a line that names it.
	awaited map[string]int
}

const listRemedy = "if each line does list the neighbours of its first id, pass --input-format adjacency; " +
	"if it is an edge, pass --input-format text"

func (p *listProof) note(ids []string, line int) error {
	if p == nil {
		return nil
	}
	head := withoutZeroFraction(ids[0])
	if p.heads[head] {
		return edges.Errorf(p.reading.Line(line), "this looks like an adjacency list, but %s has a second line; %s", edges.Quote(head), listRemedy)
	}
	p.heads[strings.Clone(head)] = true
	delete(p.awaited, head)
	for _, neighbour := range ids[1:] {
		if neighbour = withoutZeroFraction(neighbour); !p.heads[neighbour] && p.awaited[neighbour] == 0 {
			p.awaited[strings.Clone(neighbour)] = line
		}
	}
	return nil
}

func withoutZeroFraction(id string) string { return id[:len(edges.WithoutPoint([]byte(id)))] }

func (p *listProof) check() error {
	if p == nil || len(p.awaited) == 0 {
		return nil
	}
	var first string
	for id, line := range p.awaited {
		if first == "" || line < p.awaited[first] || line == p.awaited[first] && id < first {
			first = id
		}
	}
	return edges.Errorf(p.reading.Line(p.awaited[first]), "this looks like an adjacency list, but %s has no line of its own, "+
		"so the file may be cut short or have blanks in its names; %s", edges.Quote(first), listRemedy)
}
