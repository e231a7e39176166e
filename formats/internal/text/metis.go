package text

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

// METIS is the adjacency format of the METIS partitioner.
var METIS = Format{Judge: judgeMETIS, Read: numberedReader((*numbered).metisLine)}

func judgeMETIS(f *File) edges.Confidence {
	named := f.hasExtension(".graph") || f.hasExtension(".metis")
	return edges.Likely.If(looksLikeMETIS(f.sample, named))
}

// metisState is what a METIS file needs beyond its counts. After the header,
// line v lists the neighbours of vertex v, so each edge appears at both ends.
type metisState struct {
	active   bool
	vertex   int64
	skipped  int // vertex sizes and weights at the start of each line
	weighted bool
}

// metisLayout reads what a header says of the lines below it.
func metisLayout(header [][]byte) (m metisState, isHeader bool) {
	fields := append(header[:len(header):len(header)], nil, nil, nil, nil)
	format := fmt.Sprintf("%03s", fields[2])
	if len(header) > 4 || len(format) > 3 || strings.Trim(format, "01") != "" {
		return m, false
	}
	m = metisState{active: true, weighted: format[2] == '1', skipped: int(format[0] - '0')}
	if format[1] == '1' {
		weights, _ := strconv.Atoi(string(fields[3])) // one, if it is not given
		m.skipped += max(weights, 1)
	}
	return m, true
}

// fits reports whether a line has whole numbers for its neighbours, and numbers for its weights.
func (m *metisState) fits(fields []string) bool {
	for i, field := range fields {
		isWeight := i < m.skipped || m.weighted && (i-m.skipped)%2 == 1
		if strings.Trim(field, "0123456789") != "" && (!isWeight || !isNumber(field)) {
			return false
		}
	}
	return true
}

func (n *numbered) metisHeader(line []byte) error {
	fields := firstFields(line)
	var isHeader bool
	if n.metis, isHeader = metisLayout(fields); !isHeader {
		return fatalf("expected a METIS header, found %s", edges.Quote(line))
	}
	err := n.declare(fields[0], append(fields, nil)[1])
	n.entries *= 2
	return err
}

func (n *numbered) metisLine(line []byte) error {
	m := &n.metis
	switch {
	case len(line) > 0 && line[0] == '%', len(line) == 0 && (!n.declared || m.vertex == n.vertices):
		return nil
	case !n.declared:
		return n.metisHeader(line)
	case m.vertex == n.vertices:
		return fatalf("more lines than the %d vertices that the METIS header declares; --input-format text reads a plain list", n.vertices)
	}
	m.vertex++
	var neighbour int64
	position := 0
	for field := range bytes.FieldsSeq(line) {
		if position++; position <= m.skipped {
			continue
		}
		if neighbour == 0 {
			var err error
			if neighbour, err = n.vertex(field); err != nil {
				return fatal{err}
			}
			if m.weighted {
				continue
			}
			field = nil
		}
		n.found++
		n.listing.note(m.vertex, neighbour)
		n.add(m.vertex, neighbour, field)
		neighbour = 0
	}
	if neighbour != 0 {
		return fatal{errors.New("the last neighbour has no weight")}
	}
	return nil
}

// looksLikeMETIS reports whether a sample is a METIS header and lists that fit
// it. Lines of one length could be a list of edges, unless the name says not.
func looksLikeMETIS(sample []byte, named bool) bool {
	var lists [][]string
	var layout metisState
	widths := map[int]int{}
	for _, line := range (chunk{data: sample}).lines() {
		if bytes.HasPrefix(line, []byte("%")) || len(line) == 0 && lists == nil {
			continue
		}
		fields := strings.Fields(string(line))
		if !layout.fits(fields) {
			return false
		}
		if lists = append(lists, fields); len(lists) == 1 {
			layout, _ = metisLayout(firstFields(line)) // Any other header is refused below.
		} else if len(fields) > 0 {
			widths[len(fields)]++
		}
		if len(lists) > sampledRows {
			break
		}
	}
	if len(lists) < 2 || len(lists[0]) < 2 || len(lists[0]) > 4 || !named && len(widths) < 2 {
		return false
	}
	vertices, _ := strconv.Atoi(lists[0][0])
	if len(lists[0]) > 2 && strings.Trim(lists[0][2], "0") != "" { // weights stand among the neighbours
		hasSurplus := slices.ContainsFunc(lists[min(vertices, len(lists)-1)+1:], func(list []string) bool { return len(list) > 0 })
		return strings.Trim(lists[0][2], "01") == "" && !hasSurplus && (named || len(widths) > 2)
	}
	for v, list := range lists[1:] {
		for _, field := range list {
			w, _ := strconv.Atoi(field)
			if v >= vertices || w < 1 || w > vertices || w < len(lists) && !slices.Contains(lists[w], strconv.Itoa(v+1)) {
				return false
			}
		}
	}
	return named || len(widths) > 2 || vertices < len(lists)
}
