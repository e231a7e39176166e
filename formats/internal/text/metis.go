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
	// symmetry adds a hash of each edge at one end and takes it off at the other.
	symmetry uint64
}

func (m *metisState) check(vertices int64) error {
	if m.active && m.symmetry != 0 {
		return fmt.Errorf("some edge is listed at only one of its ends, in %d lines for %d vertices", m.vertex, vertices)
	}
	return nil
}

func (n *numbered) metisHeader(line []byte) error {
	fields := append(firstFields(line), nil, nil, nil)
	format := fmt.Sprintf("%03s", fields[2])
	if len(fields) > 7 || len(format) > 3 || strings.Trim(format, "01") != "" {
		return fatalf("expected a METIS header, found %s", edges.Quote(line))
	}
	n.metis = metisState{active: true, weighted: format[2] == '1', skipped: int(format[0] - '0')}
	if format[1] == '1' {
		weights, _ := strconv.Atoi(string(fields[3])) // one, if it is not given
		n.metis.skipped += max(weights, 1)
	}
	err := n.declare(fields[0], fields[1])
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
		hash := uint64(min(neighbour, m.vertex))<<32 | uint64(max(neighbour, m.vertex))
		hash *= 0x9e3779b97f4a7c15
		hash = (hash ^ hash>>32) * 0xbf58476d1ce4e5b9
		if neighbour > m.vertex {
			m.symmetry += hash
		} else if neighbour < m.vertex {
			m.symmetry -= hash
		}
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
	widths := map[int]int{}
	for _, line := range (chunk{data: sample}).lines() {
		if bytes.HasPrefix(line, []byte("%")) || len(line) == 0 && lists == nil {
			continue
		}
		if len(bytes.Trim(line, "0123456789 \t")) > 0 {
			return false
		}
		if lists = append(lists, strings.Fields(string(line))); len(line) > 0 && len(lists) > 1 {
			widths[len(lists[len(lists)-1])]++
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
		return strings.Trim(lists[0][2], "01") == "" && vertices+1 >= len(lists) && (named || len(widths) > 2)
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
