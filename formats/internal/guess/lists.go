package guess

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

// Lists is the first lines of a file that may hold adjacency lists.
type Lists struct {
	// Lines holds the values of each line, at least one.
	Lines [][]string
	// Widths holds the number of fields of each line, the empty ones too.
	Widths []int
	// IsWhole says that the file has no further lines.
	IsWhole bool
	// IsAnnounced says that the file's name or punctuation speaks for lists.
	IsAnnounced bool
}

// AreLists reports whether each line is likelier a vertex with its neighbours than an edge.
func AreLists(l Lists) bool {
	neighbours := map[string][]string{}
	for _, line := range l.Lines {
		if _, isRepeat := neighbours[line[0]]; isRepeat {
			return false
		}
		neighbours[line[0]] = line[1:]
	}
	if len(l.Lines) == 0 || !areOfOneSort(l.Lines) {
		return false
	}
	if l.IsAnnounced {
		return true
	}
	isClosed, isSymmetric, longest := l.IsWhole, true, 0
	hasRepeat := false // if the lines are taken as edges
	for vertex, list := range neighbours {
		longest = max(longest, len(list))
		for i, neighbour := range list {
			back, hasLine := neighbours[neighbour]
			hasRepeat = hasRepeat || i == 0 && slices.Index(back, vertex) == 0
			isClosed = isClosed && hasLine
			isSymmetric = isSymmetric && neighbour != vertex && slices.Contains(back, vertex)
		}
	}
	counts, usual := map[int]int{}, 0
	for _, width := range l.Widths {
		counts[width]++
		usual = max(usual, counts[width])
	}
	// A list of edges may have a bad row or two.
	odd := len(l.Lines) - usual
	isRagged := odd >= 2 && (isClosed || 5*odd >= len(l.Lines))
	// A cycle with a third column may be symmetric by chance, and is then the same graph either way.
	isRegular := isClosed && isSymmetric && (longest > 2 || hasRepeat)
	return longest >= 2 && (isRagged || isRegular)
}

// areOfOneSort reports whether the values are all whole numbers, or mostly names.
// Otherwise some are weights, or words of a title.
func areOfOneSort(lines [][]string) bool {
	var values, numbers, numberedHeads int
	for _, line := range lines {
		for i, value := range line {
			x, isNumber := Number(value)
			if isNumber && x != math.Trunc(x) {
				return false
			}
			values++
			if isNumber {
				numbers++
			}
			if isNumber && i == 0 {
				numberedHeads++
			}
		}
	}
	return numbers == values || 2*numbers < values && (numbers == 0 || numberedHeads > 0)
}

// thousands matches what may be one number with separators, such as 1,001.
var thousands = regexp.MustCompile(`^[1-9]\d{0,2}([, ]\d{3})+$`)

// InnerSeparator returns what separates the neighbours within the cells beside some
// vertices, or "" if each cell is likelier one id.
func InnerSeparator(heads, cells []string, isKnownAsLists bool) string {
	for _, separator := range []string{",", ";", "|", " "} {
		has := func(text string) bool { return strings.Contains(text, separator) }
		if slices.ContainsFunc(heads, has) || !slices.ContainsFunc(cells, has) {
			continue
		}
		if isKnownAsLists {
			return separator
		}
		var lists, long int
		for _, cell := range cells {
			pieces, _ := SplitList(cell, separator)
			if len(pieces) < 2 || thousands.MatchString(cell) {
				continue
			}
			namesHead := slices.ContainsFunc(pieces, func(piece string) bool { return slices.Contains(heads, piece) })
			if namesHead || allNumbers(pieces) && allNumbers(heads[:1]) {
				lists++
			}
			if len(pieces) > 2 && separator != " " {
				long++
			}
		}
		if lists > 0 || 2*long > len(cells) {
			return separator
		}
	}
	if isKnownAsLists && slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(cell, "[") }) {
		return ","
	}
	return ""
}

// SplitList returns the ids in a list, which may be written as Python prints one.
func SplitList(list, separator string) (ids []string, isList bool) {
	list = strings.TrimSpace(list)
	for _, brackets := range []string{"[]", "{}", "()"} {
		if len(list) >= 2 && list[0] == brackets[0] && list[len(list)-1] == brackets[1] {
			list = list[1 : len(list)-1]
			break
		}
	}
	if list == "set()" {
		return nil, true
	}
	for id := range strings.SplitSeq(list, separator) {
		id = strings.TrimSpace(id)
		isQuoted := len(id) > 2 && (id[0] == '\'' || id[0] == '"') && id[len(id)-1] == id[0]
		switch {
		case id == "":
		case isQuoted && !strings.Contains(id[1:len(id)-1], `\`) && !strings.Contains(id[1:len(id)-1], id[:1]):
			ids = append(ids, id[1:len(id)-1])
		case strings.ContainsAny(id, `[]{}",`) || id[0] == '\'' || id[0] == '(':
			return nil, false
		default:
			ids = append(ids, id)
		}
	}
	return ids, true
}
