package guess

// pair is the evidence that two columns are the ends.
type pair struct {
	a, b   *column
	naming naming

	// rows counts the rows that have both values.
	rows int
	// shared counts the values that occur in both columns, and overlap is their
	// share of all values.
	shared  int
	overlap float64
	// loops counts the rows with one value twice, and repeats those that an earlier
	// row has in either order. Most graphs have few of the first, and many have none
	// of the second. chanceLoops is how many unrelated columns would have.
	loops, repeats int
	chanceLoops    float64
}

func newPair(a, b *column) *pair {
	p := &pair{a: a, b: b}
	meetings := 0
	for value, count := range a.counts {
		if other := b.counts[value]; other > 0 {
			p.shared++
			meetings += count * other
		}
	}
	p.overlap = float64(p.shared) / float64(max(len(a.counts)+len(b.counts)-p.shared, 1))
	p.chanceLoops = float64(meetings) / float64(max(a.filled, b.filled, 1))
	seen := map[[2]string]bool{}
	for row := range min(len(a.values), len(b.values)) {
		x, y := a.values[row], b.values[row]
		if x == "" || y == "" {
			continue
		}
		p.rows++
		if p.shared == 0 { // Then there is no loop, and no rule asks for the repeats.
			continue
		}
		if x == y {
			p.loops++
		}
		edge := [2]string{min(x, y), max(x, y)}
		if seen[edge] {
			p.repeats++
		}
		seen[edge] = true
	}
	return p
}

func (p *pair) ends() [2]int { return [2]int{p.a.index, p.b.index} }

func (p *pair) has(c *column) bool { return p.a == c || p.b == c }

func (p *pair) either(holds func(*column) bool) bool { return holds(p.a) || holds(p.b) }

func (p *pair) both(holds func(*column) bool) bool { return holds(p.a) && holds(p.b) }

// isText reports whether both columns hold words. Unlike small numbers, words are
// not shared by chance.
func (p *pair) isText() bool { return p.a.sort == words && p.b.sort == words }

// isAlike reports whether the columns could be drawn from one set. A sample of a
// large graph may show no more than that.
func (p *pair) isAlike() bool {
	a, b := p.a, p.b
	switch {
	case a.sort != b.sort:
		return false
	case a.sort == integers:
		return a.low <= b.high && b.low <= a.high && max(a.span(), b.span()) <= 4*min(a.span(), b.span())
	default:
		return a.sort == words
	}
}

// isSimple reports whether the rows are the edges of a simple graph, each once.
func (p *pair) isSimple() bool { return p.loops == 0 && p.repeats == 0 }

// avoidsLoops reports whether there are far fewer loops than chance would give.
// Columns that are unrelated do that in about one sample of fifty, at the most.
func (p *pair) avoidsLoops() bool {
	chance := p.chanceLoops
	if p.isSimple() {
		chance += float64(p.rows*(p.rows-1)/2) * p.a.collisions() * p.b.collisions()
	}
	return p.shared > 0 && chance >= 4 && 10*float64(p.loops) <= p.chanceLoops
}

// loopsByChance reports whether the columns agree as often as unrelated ones
// would, as two ratings or two counts do.
func (p *pair) loopsByChance() bool { return p.loops >= 2 && 2*float64(p.loops) >= p.chanceLoops }

// hasAmount reports whether one column is few small numbers in no order, and the
// other many large ones. That is how a weight or a rating looks beside ids.
func (p *pair) hasAmount() bool {
	isAmount := func(c, ids *column) bool {
		return 4*len(c.counts) <= len(ids.counts) && c.median <= ids.median/4 && !c.isGrouped()
	}
	return p.a.sort == integers && p.b.sort == integers && (isAmount(p.a, p.b) || isAmount(p.b, p.a))
}

// isPeriod reports whether the columns look like a start and an end in time.
func (p *pair) isPeriod() bool {
	return p.both(func(c *column) bool { return c.sort == dates || c.isClock() })
}

// isCredible reports whether the values speak for these ends.
func (p *pair) isCredible() bool {
	if p.shared == 0 || !p.both((*column).mayBeEnd) || 4*p.loops > p.rows {
		return false
	}
	if p.isText() || p.naming != unnamed {
		return true
	}
	return !p.hasAmount() && (p.shared >= 2 || p.isAlike())
}

// describes reports whether each vertex of some ends has one value in these
// columns, such as its name or its country.
func (p *pair) describes(ends *pair) bool {
	if ends.shared == 0 || ends.either(p.has) {
		return false
	}
	labels := map[string]string{}
	for _, side := range [][2]*column{{ends.a, p.a}, {ends.b, p.b}} {
		for row := range min(len(side[0].values), len(side[1].values)) {
			vertex, label := side[0].values[row], side[1].values[row]
			if vertex == "" || label == "" {
				continue
			}
			if known, found := labels[vertex]; found && known != label {
				return false
			}
			labels[vertex] = label
		}
	}
	return true
}
