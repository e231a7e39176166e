package guess

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Simplified drops case, spaces and punctuation from a column's name.
func Simplified(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// usualPairs are the usual names of id columns, simplified, the likeliest first.
// Topics are read by these names alone. So the list must not change, or a watch
// would read its topic in another way after an upgrade.
var usualPairs = func() (pairs [][2]string) {
	for _, suffix := range []string{"", "id", "node", "nodeid", "vertex", "name"} {
		for _, pair := range [][2]string{
			{"src", "dst"}, {"source", "target"}, {"from", "to"}, {"source", "destination"},
			{"src", "dest"}, {"source", "dest"}, {"src", "tgt"}, {"src", "trg"}, {"src", "target"},
			{"origin", "destination"}, {"sender", "receiver"}, {"sender", "recipient"},
		} {
			pairs = append(pairs, [2]string{pair[0] + suffix, pair[1] + suffix})
		}
	}
	for _, stem := range []string{"node", "id", "nodeid", "vertex", "protein", "gene", "user"} {
		pairs = append(pairs, [2]string{stem + "1", stem + "2"}, [2]string{stem + "a", stem + "b"})
	}
	return append(pairs, [2]string{"startid", "endid"}, [2]string{"startnode", "endnode"}, [2]string{"u", "v"})
}()

// UsualPair finds the id columns by their usual names. In a struct, those are
// the names of the fields.
func UsualPair(names []string) (src, dst int, found bool) {
	simple := make([]string, len(names))
	for _, lastOnly := range []bool{false, true} {
		for i, name := range names {
			if lastOnly {
				name = name[strings.LastIndexByte(name, '.')+1:]
			}
			simple[i] = Simplified(name)
		}
		for _, pair := range usualPairs {
			if src, dst = slices.Index(simple, pair[0]), slices.Index(simple, pair[1]); src >= 0 && dst >= 0 {
				return src, dst, true
			}
		}
	}
	return 0, 0, false
}

// EndsByName returns the columns whose names belong together, or else the first two.
func EndsByName(names []string) (src, dst int) {
	if src, dst, found := UsualPair(names); found {
		return src, dst
	}
	if pairs := namedPairs(names); len(pairs) > 0 {
		return pairs[0].ends[0], pairs[0].ends[1]
	}
	return 0, 1
}

// wordsOf splits a name at punctuation, at capitals and around digits, and puts
// it in lower case. "Person1Id" gives person, 1 and id.
func wordsOf(name string) []string {
	words := word.FindAllString(name, -1)
	for i := range words {
		words[i] = strings.ToLower(words[i])
	}
	return words
}

var word = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\p{L}+|\d+`)

// naming is how strongly two names say that their columns are the ends.
type naming int

const (
	unnamed naming = iota
	// bySuffix is for names like person1 and person2, or x and y.
	bySuffix
	// byRole is for names like from_address and to_address, or subject and object.
	byRole
)

// The words by which the names of two ends differ, the source's first.
var (
	roles = [][2]string{
		{"src", "dst"}, {"src", "dest"}, {"src", "tgt"}, {"source", "target"}, {"source", "destination"}, {"source", "dest"},
		{"from", "to"}, {"origin", "destination"}, {"origin", "dest"}, {"orig", "dest"}, {"sender", "receiver"},
		{"sender", "recipient"}, {"subject", "object"}, {"subj", "obj"}, {"head", "tail"}, {"parent", "child"},
		{"follower", "followee"}, {"follower", "followed"}, {"follower", "following"}, {"caller", "callee"},
		{"citing", "cited"}, {"payer", "payee"}, {"buyer", "seller"}, {"winner", "loser"}, {"home", "away"},
		{"bait", "prey"}, {"ego", "alter"}, {"who", "whom"}, {"lender", "borrower"}, {"creditor", "debtor"}, {"mentor", "mentee"},
		{"inviter", "invitee"}, {"referrer", "referee"}, {"referrer", "referred"}, {"trustor", "trustee"}, {"truster", "trustee"},
		{"rater", "ratee"}, {"requester", "addressee"}, {"importer", "exporter"}, {"upstream", "downstream"}, {"caller", "called"},
		{"caller", "receiver"}, {"originator", "beneficiary"}, {"src", "trg"}, {"src", "target"}, {"von", "nach"},
		{"quelle", "ziel"}, {"origen", "destino"}, {"origem", "destino"}, {"source", "cible"},
	}
	suffixes = [][2]string{
		{"1", "2"}, {"a", "b"}, {"i", "j"}, {"u", "v"}, {"x", "y"}, {"s", "t"}, {"one", "two"}, {"left", "right"},
		{"first", "second"}, {"start", "end"}, {"row", "col"}, {"row", "column"},
	}
	// After these comes a third, if the columns are a series and no pair.
	thirds = map[string]string{"1": "3", "a": "c", "x": "z", "one": "three", "first": "third"}
)

// neo4jEnd matches :START_ID and :END_ID, with the id space that may follow.
var neo4jEnd = regexp.MustCompile(`(?i):(START|END)_ID(\(.*\))?$`)

// namedPair is two columns whose names belong together.
type namedPair struct {
	ends   [2]int
	naming naming
	// stem is what the two names have in common, simplified.
	stem string
}

// namedPairs finds the names that differ only by a role or a suffix, in the
// order of the columns.
func namedPairs(names []string) (pairs []namedPair) {
	columnOf := map[string]int{}
	for column, name := range slices.Backward(names) {
		columnOf[Simplified(name)] = column
	}
	for column, name := range names {
		if pair, found := partnerOf(column, names, columnOf); found && !namesAQuantity(name) {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

// partnerOf finds the other end for a column whose name is that of a source.
func partnerOf(column int, names []string, columnOf map[string]int) (namedPair, bool) {
	name := names[column]
	simple := Simplified(name)
	if neo4jRole(name) == "START" {
		end := slices.IndexFunc(names, func(other string) bool { return neo4jRole(other) == "END" })
		return namedPair{ends: [2]int{column, end}, naming: byRole}, end >= 0
	}
	for _, marked := range marksIn(name) {
		other, found := columnOf[marked.before+marked.partner+marked.after]
		_, isSeries := columnOf[marked.before+marked.third+marked.after]
		_, hasZeroth := columnOf[marked.before+"0"+marked.after]
		isSeries = isSeries || marked.partner == "2" && hasZeroth
		stem := marked.before + marked.after
		isPosition := stem == "" && marked.partner == "2"
		if found && !isPosition && (marked.third == "" || !isSeries) {
			return namedPair{[2]int{column, other}, marked.naming, stem}, true
		}
	}
	// LDBC names both ends Person.id, and pandas makes the second Person.id.1.
	if next := column + 1; next < len(names) && strings.HasSuffix(simple, "id") && (names[next] == name || names[next] == name+".1") {
		return namedPair{[2]int{column, next}, bySuffix, simple}, true
	}
	return namedPair{}, false
}

func neo4jRole(name string) string {
	if !strings.Contains(name, ":") {
		return ""
	}
	if match := neo4jEnd.FindStringSubmatch(name); match != nil {
		return strings.ToUpper(match[1])
	}
	return ""
}

// mark is a place in a simplified name at which a role or a suffix stands.
type mark struct {
	before, after  string
	partner, third string
	naming         naming
}

// marksIn looks at each word of a name, and at its two ends for names that are
// written as one word, such as fromuser or uida.
func marksIn(name string) (marks []mark) {
	words, simple := wordsOf(name), Simplified(name)
	look := func(pairs [][2]string, naming naming) {
		for _, pair := range pairs {
			add := func(before, after string) {
				marks = append(marks, mark{before, after, pair[1], thirds[pair[0]], naming})
			}
			if at := slices.Index(words, pair[0]); at >= 0 {
				add(strings.Join(words[:at], ""), strings.Join(words[at+1:], ""))
			}
			if stem, found := strings.CutSuffix(simple, pair[0]); found && len(stem) >= 3 {
				add(stem, "")
			}
			if stem, found := strings.CutPrefix(simple, pair[0]); found && naming == byRole {
				add("", stem)
			}
		}
	}
	look(roles, byRole)
	look(suffixes, bySuffix)
	return marks
}

// IsSeries reports whether names are those that a program gives to columns that
// have none: V1, V2 and so on in R, or _c0, _c1 and so on in Spark.
func IsSeries(names []string) bool {
	if len(names) < 2 {
		return false
	}
	for _, stem := range []string{"V", "X", "_c", "column", "column_", "Column", "col", "f", "field"} {
		for first := range 2 {
			isNext := true
			for i := 0; i < len(names) && isNext; i++ {
				isNext = names[i] == stem+strconv.Itoa(first+i)
			}
			if isNext {
				return true
			}
		}
	}
	return false
}
