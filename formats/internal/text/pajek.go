package text

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
	"github.com/cliqueflow/cliqueflow/formats/internal/guess"
)

// Pajek is the .net format: numbered vertices with labels, and then sections of edges.
var Pajek = Format{Judge: judgePajek, Read: readPajek, HasMark: true}

var (
	pajekStart  = regexp.MustCompile(`\A(\s*%[^\r\n]*[\r\n])*\s*\*(?i:vertices|network)\s`)
	pajekEscape = regexp.MustCompile(`&#\d+;`)
	// A label in quotes ends at a quote before a blank, as NetworkX does not escape one.
	pajekLabel = regexp.MustCompile(`^\d+\s+(?:"(.*?)"(?:\s|$)|([^\s"]\S*)|("))`)
)

func judgePajek(f *File) edges.Confidence { return edges.Certain.If(pajekStart.Match(f.sample)) }

type pajek struct {
	reading *edges.Reading
	graph   *edges.Collector
	line    int
	// parse takes the lines of the section that is open.
	parse func(line []byte) error
	// isUndirected says that the section holds edges, and no arcs.
	isUndirected bool

	hasVertices, hasEdges bool
	// isAside says that a project's partition or vector has begun, which has a *Vertices of its own.
	isAside           bool
	vertices, entries int64
	// firstMode is the number of vertices on the first side of a two-mode network, or 0.
	firstMode int64
	// labels holds the labels by number. From the first edge on, it is nil unless they are the ids.
	labels map[int64]string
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
	p := &pajek{reading: r, graph: graph, labels: map[int64]string{}, density: density{reading: r}}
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
	case len(line) == 0 || line[0] == '%':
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

func (p *pajek) openSection(fields [][]byte) error {
	if err := p.checkMatrix(); err != nil {
		return err
	}
	name := strings.ToLower(string(fields[0]))
	edgeParsers := map[string]func([]byte) error{
		"*edges": p.edgeLine, "*arcs": p.edgeLine, "*edgeslist": p.listLine, "*arcslist": p.listLine, "*matrix": p.matrixLine,
	}
	switch {
	case name == "*partition" || name == "*vector" || name == "*permutation" || name == "*cluster":
		p.isAside, p.parse = true, func([]byte) error { return nil }
	case name == "*vertices" && p.isAside, name == "*network" && !p.hasVertices:
		p.isAside = name == "*vertices"
	case name == "*vertices" && !p.hasVertices:
		return p.declare(fields)
	case name == "*vertices" || name == "*network":
		return p.errorf("a second network begins here; give each network a file of its own")
	case edgeParsers[name] == nil:
		return p.errorf("%s is no section of a Pajek network that is known", edges.Quote(fields[0]))
	case !p.hasVertices:
		return p.strayLine(fields[0])
	default:
		p.settleLabels()
		p.hasEdges, p.parse = true, edgeParsers[name]
		p.isUndirected = strings.HasPrefix(name, "*edges")
		if name == "*matrix" {
			p.cells = cmp.Or(p.firstMode, p.vertices) * (p.vertices - p.firstMode)
		}
	}
	return nil
}

func (p *pajek) declare(fields [][]byte) error {
	fields = append(fields, nil, nil)
	var isCount bool
	p.vertices, isCount = edges.ParseInt(fields[1])
	p.firstMode, _ = edges.ParseInt(fields[2]) // Most networks have one mode, and no such number.
	if !isCount || p.vertices < 0 || p.vertices > math.MaxInt32 || p.firstMode < 0 || p.firstMode > p.vertices {
		return p.errorf("expected a number of vertices up to the limit of %d, found %s", math.MaxInt32, edges.Quote(bytes.Join(fields[1:3], []byte(" "))))
	}
	p.hasVertices, p.parse = true, p.vertexLine
	return nil
}

func (p *pajek) vertexLine(line []byte) error {
	number, err := numberUpTo(append(firstFields(line), nil)[0], p.vertices)
	if err != nil {
		return p.errorf("%w", err)
	}
	if _, isRepeat := p.labels[number]; isRepeat {
		return p.errorf("vertex %d is declared a second time", number)
	}
	p.labels[number] = ""
	if match := pajekLabel.FindSubmatch(line); match != nil {
		if match[3] != nil {
			return p.errorf("%w (%s)", errOpenQuote, edges.Quote(line))
		}
		p.labels[number] = pajekEscape.ReplaceAllStringFunc(string(match[1])+string(match[2]), Unescape)
	}
	return nil
}

// settleLabels keeps the labels if each vertex has one of its own.
func (p *pajek) settleLabels() {
	if p.hasEdges {
		return
	}
	distinct := map[string]bool{}
	for _, label := range p.labels {
		if label != "" {
			distinct[label] = true
		}
	}
	if int64(len(distinct)) == p.vertices {
		return
	}
	if p.labels = nil; len(distinct) > 0 {
		p.reading.Report.Warn("%s: the %d vertices have only %d different labels, so all go by their numbers", p.reading.Name, p.vertices, len(distinct))
	}
}

func (p *pajek) idOf(number int64) edges.Vertex {
	if p.labels != nil {
		return edges.Spelled(p.labels[number])
	}
	return edges.Vertex{ID: strconv.FormatInt(number, 10)}
}

func (p *pajek) add(src, dst int64, weight string) error {
	p.entries++
	edge := edges.Edge{Ends: [2]edges.Vertex{p.idOf(src), p.idOf(dst)}, Line: p.line, IsUndirected: p.isUndirected}
	edge.Attributes = []edges.Attribute{{Name: edges.WeightColumn, Value: weight}}
	return p.graph.AddEdge(edge)
}

// addNumbered takes an edge as the file spells it.
func (p *pajek) addNumbered(src, dst []byte, weight string) error {
	from, srcErr := numberUpTo(src, p.vertices)
	to, dstErr := numberUpTo(dst, p.vertices)
	if err := cmp.Or(srcErr, dstErr); err != nil {
		return p.graph.AddBadRow(p.line, err)
	}
	return p.add(from, to, weight)
}

// edgeLine takes two vertices. A weight may follow, and then words on how to draw the edge.
func (p *pajek) edgeLine(line []byte) error {
	fields := firstFields(line)
	if len(fields) < 2 {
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

// matrixLine takes some cells. The columns of a two-mode network are its second side.
func (p *pajek) matrixLine(line []byte) error {
	for field := range bytes.FieldsSeq(line) {
		weight, isCell := guess.Cell(string(field))
		if !isCell || p.cell == p.cells {
			return p.errorf("expected the %d numbers of a matrix, found %s after %d", p.cells, edges.Quote(field), p.cell)
		}
		columns := p.vertices - p.firstMode
		src, dst := 1+p.cell/columns, 1+p.firstMode+p.cell%columns
		p.cell++
		if p.density.note(int(src), int(dst), weight); weight == 0 || src == dst {
			continue
		}
		if err := p.add(src, dst, strconv.FormatFloat(weight, 'g', -1, 64)); err != nil {
			return err
		}
	}
	return p.density.checkEarly()
}

func (p *pajek) checkMatrix() error {
	if p.cell < p.cells {
		return p.errorf("the matrix is cut short after %d of its %d numbers", p.cell, p.cells)
	}
	p.cell, p.cells = 0, 0
	return p.density.check()
}

func (p *pajek) close() error {
	if err := p.checkMatrix(); err != nil {
		return err
	}
	if !p.hasEdges {
		return edges.Errorf(p.reading.Name, "there is no section *Edges or *Arcs, so the file is cut short or no Pajek network")
	}
	if err := checkDeclared(p.vertices, p.entries+int64(len(p.labels))); err != nil {
		return &edges.Error{Place: p.reading.Name, Err: err}
	}
	for number := range p.vertices {
		if err := p.graph.AddVertex(p.idOf(number+1), p.line); err != nil {
			return err
		}
	}
	return p.graph.Close()
}
