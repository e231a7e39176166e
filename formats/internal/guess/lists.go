package guess

import (
	"math"
	"slices"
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
