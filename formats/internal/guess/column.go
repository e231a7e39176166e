package guess

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// sort is what most values of a column are.
type sort int

const (
	nothing sort = iota
	integers
	words
	fractions
	dates
	booleans
	sortCount
)

var date = regexp.MustCompile(`^(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d )|\d\d?:\d\d(:\d\d|$))`)

// sortOf returns the sort of one value, and its number if it is an integer.
func sortOf(value string) (sort, int64) {
	if value == "" {
		return nothing, 0
	}
	if strings.EqualFold(value, "true") || strings.EqualFold(value, "false") {
		return booleans, 0
	}
	if value[0] > '9' {
		return words, 0
	}
	if n, err := strconv.ParseInt(value, 10, 64); err == nil {
		return integers, n
	}
	if _, isNumber := Number(value); isNumber && strings.ContainsAny(value, ".,") {
		return fractions, 0
	}
	if date.MatchString(value) {
		return dates, 0
	}
	return words, 0
}

// Number reads a number with a decimal point or a decimal comma.
func Number(value string) (float64, bool) {
	if !strings.ContainsAny(value, "0123456789") { // ParseFloat would take "Nan" and "Inf".
		return 0, false
	}
	x, err := strconv.ParseFloat(strings.Replace(value, ",", ".", 1), 64)
	return x, err == nil
}

// column is the evidence about one column.
type column struct {
	index int
	name  string
	// isGiven says that the user chose it, so that nothing speaks against it.
	isGiven bool
	// againstByName is empty unless the name says that it holds no vertices.
	againstByName string

	values []string
	// counts says how often each value occurs, and filled is their sum.
	counts map[string]int
	filled int
	// runs counts the stretches of equal values.
	runs int
	sort sort
	// Of the integers:
	low, median, high int64
	// countsUp says that each is larger than the last by the same step.
	countsUp bool
}

func newColumn(index int, name string, hasName bool, values []string) *column {
	c := &column{index: index, name: name, values: values, counts: make(map[string]int, len(values))}
	if hasName {
		c.againstByName = nameAgainst(name)
	}
	var sorts [sortCount]int
	var numbers []int64
	for row, value := range values {
		if value == "" {
			continue
		}
		c.counts[value]++
		c.filled++
		if row == 0 || value != values[row-1] {
			c.runs++
		}
		sort, n := sortOf(value)
		sorts[sort]++
		if sort == integers {
			numbers = append(numbers, n)
		}
	}
	c.sort = sort(slices.Index(sorts[:], slices.Max(sorts[:])))
	if c.sort == integers && 10*sorts[fractions] > c.filled { // Many writers leave out the .0 of a whole number.
		c.sort = fractions
	}
	if c.sort == integers {
		c.describeIntegers(numbers)
	}
	return c
}

func (c *column) describeIntegers(numbers []int64) {
	c.countsUp = len(numbers) >= 3 && len(numbers) == len(c.values) && numbers[1] > numbers[0]
	for i := 2; i < len(numbers) && c.countsUp; i++ {
		c.countsUp = numbers[i]-numbers[i-1] == numbers[1]-numbers[0]
	}
	slices.Sort(numbers)
	c.low, c.median, c.high = numbers[0], numbers[len(numbers)/2], numbers[len(numbers)-1]
}

// span is the width of the range that the integers lie in.
func (c *column) span() float64 { return float64(c.high) - float64(c.low) + 1 }

// isUnique reports whether each row has a value of its own, as an edge's id does.
func (c *column) isUnique() bool { return c.filled >= 3 && len(c.counts) == c.filled }

// isGrouped reports whether equal values stand together, as in a list that is
// ordered by its sources.
func (c *column) isGrouped() bool {
	return len(c.counts) > 1 && 2*c.runs <= c.filled && c.runs <= 2*len(c.counts)
}

// isClock reports whether the integers may be years, or times since 1970 in
// seconds or in a thousandth, a millionth or a billionth of one.
func (c *column) isClock() bool {
	if c.sort != integers {
		return false
	}
	for _, unit := range []int64{1, 1e3, 1e6, 1e9} {
		if c.low >= 3e8*unit && c.high <= 4e9*unit {
			return true
		}
	}
	return c.low >= 1800 && c.high <= 2100
}

// againstByValues says what the column holds, if that is hardly ever a vertex.
func (c *column) againstByValues() string {
	return map[sort]string{nothing: "holds no ids", fractions: "holds fractions", dates: "holds times", booleans: "holds true or false"}[c.sort]
}

// mayBeEnd reports whether neither its name nor its values speak against it.
func (c *column) mayBeEnd() bool {
	return c.isGiven || c.againstByName == "" && (c.sort == integers || c.sort == words)
}

// collisions is the chance that two rows have the same value.
func (c *column) collisions() float64 {
	same := 0
	for _, count := range c.counts {
		same += count * (count - 1)
	}
	return float64(same) / float64(max(c.filled*(c.filled-1), 1))
}
