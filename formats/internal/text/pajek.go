package text

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// Pajek is the .net format: numbered vertices with labels, and then sections of edges.
var Pajek = Format{Judge: judgePajek, Read: readPajek, HasMark: true}

var (
	pajekStart = regexp.MustCompile(`\A(\s*[%#][^\r\n]*[\r\n])*\s*\*(?i:vertices|network)\s`)
	// pajekSection matches a whole line that no list of edges has.
	pajekSection = regexp.MustCompile(`\A\*(?i:vertices([ \t]+\d+)*|edges|arcs)[\s,;]*\z`)
)

// judgePajek looks at the whole sample, as a project may begin with a partition or a vector.
func judgePajek(f *File) edges.Confidence {
	if f.wasReadAsTable() || bytes.IndexByte(f.sample, '*') < 0 {
		return edges.Impossible
	}
	for _, line := range (chunk{data: f.sample}).lines() {
		if pajekSection.Match(line) {
			return edges.Certain
		}
	}
	return edges.Certain.If(pajekStart.Match(f.sample))
}

type pajek struct {
	reading *edges.Reading
	graph   *edges.Collector
	line    int
	// parse takes the lines of the section that is open.
	parse func(line []byte) error
	// isUndirected says that the section holds edges, and no arcs.
	isUndirected bool

	isPart bool

	// vertices is nil until its section has begun.
	vertices *pajekVertices
	hasEdges bool
	// isAside says that a project's partition or vector has begun, which has a *Vertices of its own.
	isAside bool
	entries int64
	// awaited is how many more edges the open section has declared, as in "*Edges 5".
	awaited int64
	// cell counts those of an open *Matrix, which must have as many as cells.
	cell, cells int64
	density     density
}

func readPajek(ctx context.Context, f *File) error {
	r := f.reading
	graph, err := edges.NewCollector(ctx, r, edges.UsualEnds, edges.Decimal)
	if err != nil {
		return err
	}
	p := &pajek{reading: r, graph: graph, isPart: f.isPart, density: density{reading: r}}
	p.parse = p.strayLine
	err = f.chunks.each(func(text chunk) error {
		for number, line := range text.lines() {
			if err := p.take(number, line); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	return p.close()
}

func (p *pajek) errorf(format string, args ...any) error {
	return edges.Errorf(p.reading.Line(p.line), format, args...)
}

func (p *pajek) take(number int, line []byte) error {
	p.line = number
	switch {
	case len(line) == 0 || line[0] == '%' || line[0] == '#':
		return nil
	case line[0] == '*':
		return p.openSection(firstFields(line))
	default:
		return p.parse(line)
	}
}

func (p *pajek) strayLine(line []byte) error {
	return p.errorf(`expected "*Vertices N", found %s`, edges.Quote(line))
}

func (p *pajek) openSection(fields [][]byte) (err error) {
	if err := p.checkSection(); err != nil {
		return err
	}
	name := strings.ToLower(string(fields[0]))
	edgeParsers := map[string]func([]byte) error{
		"*edges": p.edgeLine, "*arcs": p.edgeLine, "*edgeslist": p.listLine, "*arcslist": p.listLine, "*matrix": p.matrixLine,
	}
	switch {
	case name == "*partition" || name == "*vector" || name == "*permutation" || name == "*cluster":
		p.isAside, p.parse = true, func([]byte) error { return nil }
	case name == "*vertices" && p.isAside, name == "*network" && p.vertices == nil:
		p.isAside = name == "*vertices"
	case name == "*vertices" && p.vertices == nil:
		if p.vertices, err = newPajekVertices(fields); err != nil {
			return p.errorf("%w", err)
		}
		p.parse = p.vertexLine
	case name == "*vertices" || name == "*network":
		return p.errorf("a second network begins here; give each network a file of its own")
	case edgeParsers[name] == nil:
		return p.errorf("%s is no section of a Pajek network that is known", edges.Quote(fields[0]))
	case p.vertices == nil:
		return p.strayLine(fields[0])
	default:
		err = p.closeVertices()
		p.hasEdges, p.parse = true, edgeParsers[name]
		p.isUndirected = strings.HasPrefix(name, "*edges")
		if name == "*matrix" {
			rows, columns := p.vertices.matrixSize()
			p.cells = rows * columns
		} else if len(fields) == 2 && !strings.HasSuffix(name, "list") {
			p.awaited, _ = edges.ParseInt(fields[1]) // Most sections have no count.
		}
	}
	return err
}

func (p *pajek) vertexLine(line []byte) error {
	if err := p.vertices.add(line, p.reading.Before != nil); err != nil {
		return p.errorf("%w", err)
	}
	return nil
}

func (p *pajek) closeVertices() error {
	if p.hasEdges {
		return nil
	}
	switch labels, err := p.vertices.close(); {
	case err != nil:
		return &edges.Error{Place: p.reading.Name, Err: err}
	case labels == 0 || p.vertices.labelsAreIDs:
		return nil
	default:
		return p.reading.DropLabels(p.isPart, p.reading.Name, fmt.Sprintf("the %d vertices have only %d different labels", p.vertices.count, labels))
	}
}

func (p *pajek) add(src, dst int64, weight string) error {
	p.entries++
	edge := edges.Edge{Ends: [2]edges.Vertex{p.vertices.idOf(src), p.vertices.idOf(dst)}, Line: p.line, IsUndirected: p.isUndirected}
	edge.Attributes = []edges.Attribute{{Name: edges.WeightColumn, Value: weight}}
	return p.graph.AddEdge(edge)
}

// addNumbered takes an edge as the file spells it.
func (p *pajek) addNumbered(src, dst []byte, weight string) error {
	from, srcErr := p.vertices.numberOf(src)
	to, dstErr := p.vertices.numberOf(dst)
	if err := cmp.Or(srcErr, dstErr); err != nil {
		return p.graph.AddBadRow(p.line, err)
	}
	return p.add(from, to, weight)
}

// edgeLine takes two vertices. A weight may follow, and then words on how to draw the edge.
func (p *pajek) edgeLine(line []byte) error {
	fields := firstFields(line)
	if p.awaited--; len(fields) < 2 {
		return p.graph.AddLostRow(p.line, fmt.Errorf("expected two vertices, found %s; the file may be cut short", edges.Quote(line)))
	}
	weight := "1"
	if len(fields) > 2 && (len(fields) == 3 || isNumber(string(fields[2]))) {
		weight = string(fields[2])
	}
	return p.addNumbered(fields[0], fields[1], weight)
}

func (p *pajek) listLine(line []byte) error {
	var vertex []byte
	for field := range bytes.FieldsSeq(line) {
		if vertex == nil {
			vertex = field
		} else if err := p.addNumbered(vertex, field, "1"); err != nil {
			return err
		}
	}
	return nil
}

// matrixLine takes some cells.
func (p *pajek) matrixLine(line []byte) error {
	for field := range bytes.FieldsSeq(line) {
		weight, isCell := guess.Cell(string(field))
		if !isCell || p.cell == p.cells {
			return p.errorf("expected the %d numbers of a matrix, found %s after %d", p.cells, edges.Quote(field), p.cell)
		}
		_, columns := p.vertices.matrixSize()
		src, dst := p.cell/columns, p.vertices.firstMode+p.cell%columns
		p.cell++
		if p.density.note(int(src), int(dst), weight); weight == 0 || src == dst {
			continue
		}
		if err := p.add(p.vertices.numberAt(src), p.vertices.numberAt(dst), strconv.FormatFloat(weight, 'g', -1, 64)); err != nil {
			return err
		}
	}
	return p.density.checkEarly()
}

// checkSection refuses a section that has ended too soon.
func (p *pajek) checkSection() error {
	if p.awaited > 0 && p.reading.Before == nil {
		return p.errorf("the section lacks %d of the edges that it declares, so the file is cut short; if it is whole, take the count out", p.awaited)
	}
	if p.cell < p.cells {
		return p.errorf("the matrix is cut short after %d of its %d numbers", p.cell, p.cells)
	}
	p.cell, p.cells, p.awaited = 0, 0, 0
	return p.density.check()
}

func (p *pajek) close() error {
	if err := p.checkSection(); err != nil {
		return err
	}
	if !p.hasEdges {
		return edges.Errorf(p.reading.Name, "there is no section *Edges or *Arcs, so the file is cut short or no Pajek network")
	}
	if err := checkDeclared(p.vertices.count, p.entries+int64(len(p.vertices.labels))); err != nil {
		return &edges.Error{Place: p.reading.Name, Err: err}
	}
	for position := range p.vertices.count {
		if err := p.graph.AddVertex(p.vertices.idOf(p.vertices.numberAt(position)), p.line); err != nil {
			return err
		}
	}
	return p.graph.Close()
}
