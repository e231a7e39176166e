package kernel

import "math/bits"

const (
	// SettleLimit is the most candidates that Settle takes.
	SettleLimit = 12
	// SettleRoom is how many words Settle may write for one branch. Twelve vertices have
	// at most 81 maximal cliques (Moon and Moser), and the assembly writes a few more words.
	SettleRoom = 81 + 4
	// SettleRows is how many rows it may append to the excluded ones.
	SettleRows = 64
)

// Small is the argument of Settle.
type Small struct {
	// Taken holds the columns that are in the clique already.
	Taken, Candidates uint64
	// Need is as in a Branch.
	Need uint64
	// Branches is 0 to settle the branch itself, which has 1 to SettleLimit candidates.
	// Otherwise it holds the candidates to branch on, lowest first, and Need is not used. It
	// receives those whose sub-branches are left: they were too large, or there was no room.
	Branches uint64
}

// A family is a set of subsets of eight candidates. Bit s stands for the subset
// that holds the ith lowest candidate if s has bit i.
type family [4]uint64

// subsetTables is laid out for the assembly, which addresses it by offset.
type subsetTables struct {
	within  [256]family // the subsets of each set
	lacking [8]family   // the subsets without each candidate
}

var tables = newTables()

func newTables() *subsetTables {
	t := new(subsetTables)
	for set := range t.within {
		t.within[set][set/64] = 1 << (set % 64)
		for i := range t.lacking {
			if set>>i&1 == 0 {
				t.lacking[i][set/64] |= 1 << (set % 64)
				continue
			}
			for w, subsets := range t.within[set&^(1<<i)] {
				t.within[set][w] |= subsets
			}
		}
	}
	return t
}

// settlePortable is Set.Settle: it writes the maximal cliques of a small branch, or
// of the small sub-branches of any, and returns their number.
func settlePortable(m *Matrix, b *Small, excluded, found []uint64) (count int) {
	if b.Branches == 0 {
		return settleOne(m, b.Taken, b.Candidates, b.Need, excluded, found)
	}
	candidates, room := b.Candidates, len(found)/SettleRoom
	for set := b.Branches; set != 0; set &= set - 1 {
		v, bit := bits.TrailingZeros64(set), set&-set
		own := candidates & m.Full[v] &^ m.Early[v]
		if bits.OnesCount64(own) <= SettleLimit && room > 0 {
			room--
			rows := excluded
			for early := candidates & m.Early[v]; early != 0; early &= early - 1 {
				rows = append(rows, m.Full[bits.TrailingZeros64(early)])
			}
			count += settleOne(m, b.Taken|bit, own, bit, rows, found[count:])
			b.Branches &^= bit
		}
		candidates &^= bit
		excluded = append(excluded, m.Full[v])
	}
	return count
}

// settleOne finds all maximal cliques of a small branch
// at once, by testing every subset of its candidates in parallel. A subset is
// out if one of its members misses another, or if it lies within the row of any
// vertex, which could then join it. The cliques go to found in ascending order,
// each with the columns that were taken. It returns their number.
//
// A word has a bit for each subset of the six lowest candidates, and there is
// a word for each subset of the others.
func settleOne(m *Matrix, taken, candidates, need uint64, excluded, found []uint64) (count int) {
	for _, row := range excluded {
		if (need|candidates)&^row == 0 {
			return 0
		}
	}
	var x extractor
	size := x.aim(candidates)

	// A row is entered in its own word only. The words below that follow later.
	var extensible [64]uint64
	for _, row := range excluded {
		if need&^row != 0 || row&candidates == 0 {
			continue
		}
		set := x.extract(row)
		extensible[set>>6&63] |= tables.within[set&63][0]
	}

	// The cliques among the first i+1 candidates are those among the first i, and
	// again, with candidate i added, those within its row. Only the words that have
	// a clique are listed.
	var cliques [64]uint64
	var words [64]uint8
	cliques[0] = 1
	listed := 1
	for i, v := range x.columns[:size] {
		set := x.extract(m.Full[v&63])
		extensible[set>>6&63] |= tables.within[set&63][0]
		if early := m.Early[v&63]; early&candidates != 0 {
			set &^= x.extract(early)
		}
		allowed := tables.within[set&63][0]
		if i < 6 {
			cliques[0] |= cliques[0] & allowed << (1 << i & 63)
			continue
		}
		own, missed := uint8(1)<<((i-6)&7), ^uint8(set>>6)
		for at, w := range words[:listed] {
			words[listed&63], cliques[listed&63] = w|own, cliques[at]&allowed
			listed -= (int(w&missed) - 1) >> 63
		}
	}
	spreadDown(&extensible, size-6)

	for at, w := range words[:listed] {
		for set := cliques[at] &^ extensible[w&63]; set != 0; set &= set - 1 {
			found[count] = uint64(w)<<6 | uint64(bits.TrailingZeros64(set))
			count++
		}
	}
	if count > 0 {
		x.deposit(found[:count], taken)
	}
	return count
}

// spreadDown adds each of the first 2^n words to those whose number lies within its own.
func spreadDown(words *[64]uint64, n int) {
	if n <= 0 {
		return
	}
	groups := 1 << max(n-3, 0)
	for g := range groups {
		w := (*[8]uint64)(words[8*g&63:])
		w[0], w[1], w[2], w[3], w[4], w[5], w[6] = spreadEight(w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7])
	}
	if groups == 1 {
		return
	}
	for i := range 8 {
		w := (*[57]uint64)(words[i:])
		w[0], w[8], w[16], w[24], w[32], w[40], w[48] = spreadEight(w[0], w[8], w[16], w[24], w[32], w[40], w[48], w[56])
	}
}

// spreadEight is spreadDown for eight words, of which the last stays as it is.
func spreadEight(a, b, c, d, e, f, g, h uint64) (_, _, _, _, _, _, _ uint64) {
	c, e, g = c|d, e|f, g|h
	return a | b | c | e | g, b | d | f | h, c | g, d | h, e | g, f | h, g
}

// extractor moves between the columns of a matrix and the lowest bits of a word.
type extractor struct {
	columns [SettleLimit]uint8
	all     uint // a bit for each column that is in use
}

// aim returns the number of columns.
func (x *extractor) aim(columns uint64) (size int) {
	size = bits.OnesCount64(columns)
	x.all = 1<<(size&63) - 1
	for i := range x.columns {
		x.columns[i] = uint8(bits.TrailingZeros64(columns))
		columns &= columns - 1
	}
	return size
}

// extract packs the columns of a row into the lowest bits.
func (x *extractor) extract(row uint64) uint {
	c := &x.columns
	set := row>>(c[0]&63)&1 + row>>(c[1]&63)&1*2 + (row>>(c[2]&63)&1+row>>(c[3]&63)&1*2)*4
	set += (row>>(c[4]&63)&1 + row>>(c[5]&63)&1*2 + (row>>(c[6]&63)&1+row>>(c[7]&63)&1*2)*4) * 16
	if x.all > 255 {
		set += (row>>(c[8]&63)&1 + row>>(c[9]&63)&1*2 + (row>>(c[10]&63)&1+row>>(c[11]&63)&1*2)*4) * 256
	}
	return uint(set) & x.all
}

// deposit undoes extract for some sets, and adds the same columns to each.
func (x *extractor) deposit(sets []uint64, added uint64) {
	// The columns that each three bits stand for.
	var parts [SettleLimit / 3][8]uint64
	for i := range parts {
		a, b, c := uint64(1)<<(x.columns[3*i]&63), uint64(1)<<(x.columns[3*i+1]&63), uint64(1)<<(x.columns[3*i+2]&63)
		p := &parts[i]
		p[1], p[2], p[3], p[4], p[5], p[6], p[7] = a, b, a|b, c, a|c, b|c, a|b|c
	}
	for i, set := range sets {
		sets[i] = added | parts[0][set&7] | parts[1][set>>3&7] | parts[2][set>>6&7] | parts[3][set>>9&7]
	}
}
