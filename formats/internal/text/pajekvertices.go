package text

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/cliqueflow/cliqueflow/formats/internal/edges"
)

var (
	pajekEscape = regexp.MustCompile(`&#\d+;`)
	// NetworkX does not escape a quote within a label. So a label ends at the first quote
	// that is followed by two coordinates, or by words whose own quotes are in pairs.
	quotedLabel = regexp.MustCompile(`\A"(.*?)"(?:\s+[-.\d]\S*\s+[-.\d]|(?:\s+(?:"[^"]*"|[^\s"]+))*\z)`)
	// What follows a label is a coordinate, a time, a shape or the name of a setting.
	afterLabel = regexp.MustCompile(`\A(?:[-+.\d\[%#]|(?i:ellipse|box|diamond|triangle|cross|empty|square|circle|house|man|woman|` +
		`s_size|[xy]_fact|size|sh|phi|[rq]|ic|b[cw]|l[car]|lphi|fos|font|url)\b)`)
)

// pajekVertices is the section *Vertices. Pajek numbers the vertices from 1, and needs no line
// for one. Other writers use numbers of their own, and give each vertex a line.
type pajekVertices struct {
	// count is -1 while it is not known.
	count int64
	// firstMode is the number of vertices on the first side of a two-mode network, or 0.
	firstMode int64
	// labels holds the label of each number that has a line.
	labels map[int64]string
	// ownNumbers holds the numbers in the order of their lines. After the section,
	// it is nil unless some are not from 1 to count.
	ownNumbers   []int64
	labelsAreIDs bool
}

// newPajekVertices takes the fields of the line that opens the section.
func newPajekVertices(fields [][]byte) (*pajekVertices, error) {
	v := &pajekVertices{count: -1, labels: map[int64]string{}}
	if len(fields) == 1 {
		return v, nil
	}
	var isCount bool
	v.count, isCount = edges.ParseInt(fields[1])
	v.firstMode, _ = edges.ParseInt(append(fields, nil)[2]) // Most networks have one mode, and no such number.
	if !isCount || v.count < 0 || v.count > math.MaxInt32 || v.firstMode < 0 || v.firstMode > v.count {
		return nil, fmt.Errorf("expected a number of vertices up to the limit of %d, found %s", math.MaxInt32, edges.Quote(bytes.Join(fields[1:], []byte(" "))))
	}
	return v, nil
}

// add takes the line of a vertex. wasRead says that the job that is being checked read the file.
func (v *pajekVertices) add(line []byte, wasRead bool) error {
	fields := append(firstFields(line), nil, nil)
	number, isNumber := edges.ParseInt(fields[0])
	if !isNumber {
		return fmt.Errorf("expected the number of a vertex, found %s", edges.Quote(line))
	}
	if _, isRepeat := v.labels[number]; isRepeat {
		return fmt.Errorf("vertex %d is declared a second time", number)
	}
	label := fields[1]
	if bytes.HasPrefix(label, []byte(`"`)) {
		match := quotedLabel.FindSubmatch(bytes.TrimSpace(line[len(fields[0]):]))
		if match == nil {
			return fmt.Errorf("%w (%s)", errOpenQuote, edges.Quote(line))
		}
		label = match[1]
	} else if fields[2] != nil && !afterLabel.Match(fields[2]) && !wasRead {
		return fmt.Errorf("a label of several words needs quotes (%s)", edges.Quote(line))
	}
	v.labels[number] = pajekEscape.ReplaceAllStringFunc(string(label), Unescape)
	v.ownNumbers = append(v.ownNumbers, number)
	return nil
}

// close settles the numbers, and returns how many different labels there are.
func (v *pajekVertices) close() (labels int, err error) {
	lines := int64(len(v.ownNumbers))
	if v.count < 0 {
		v.count = lines
	}
	switch at := slices.IndexFunc(v.ownNumbers, func(number int64) bool { return number < 1 || number > v.count }); {
	case at < 0:
		v.ownNumbers = nil
	case lines != v.count:
		return 0, fmt.Errorf("%d is not a vertex from 1 to %d, and %d vertices are listed", v.ownNumbers[at], v.count, lines)
	}
	distinct := map[string]bool{}
	for _, label := range v.labels {
		distinct[label] = true
	}
	delete(distinct, "")
	v.labelsAreIDs = int64(len(distinct)) == v.count
	return len(distinct), nil
}

// numberAt returns the number of the vertex at a position from 0.
func (v *pajekVertices) numberAt(position int64) int64 {
	if v.ownNumbers != nil {
		return v.ownNumbers[position]
	}
	return position + 1
}

// numberOf reads the end of an edge.
func (v *pajekVertices) numberOf(field []byte) (int64, error) {
	if v.ownNumbers == nil {
		return numberUpTo(field, v.count)
	}
	number, isNumber := edges.ParseInt(field)
	if _, isListed := v.labels[number]; !isNumber || !isListed {
		return 0, fmt.Errorf("%s is not among the vertices that are listed", edges.Quote(field))
	}
	return number, nil
}

func (v *pajekVertices) idOf(number int64) edges.Vertex {
	if v.labelsAreIDs {
		return edges.Spelled(v.labels[number])
	}
	return edges.Vertex{ID: strconv.FormatInt(number, 10)}
}

// matrixSize returns the rows and columns of a *Matrix. The columns of a two-mode network are its second side.
func (v *pajekVertices) matrixSize() (rows, columns int64) {
	return cmp.Or(v.firstMode, v.count), v.count - v.firstMode
}
