package guess

import (
	"slices"
	"strings"
)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// The words by which a column's name says what it holds.
var (
	timeWords = setOf(`time times timestamp ts date datetime year month week day hour minute second seconds epoch
		created updated since until at when step timestep round frame period`)
	relationWords = setOf(`type relation relationship predicate interaction rel reltype edgetype`)
	amountWords   = setOf(`weight score count amount distance dist duration price cost rating freq frequency
		lat lon lng latitude longitude age length size rank pos position`)
	edgeIDNames = setOf(`edge edgeid eid rowid rownum rownumber relid linkid interactionid`)
	idWords     = setOf(`id ids idx key no`)

	// peerWords name a vertex by its tie to another, so they may be of any kind.
	peerWords = setOf(`friend follower followee followed following manager boss supervisor parent child mother father
		spouse partner peer contact neighbor neighbour other related linked similar duplicate match next prev previous
		referrer referred inviter invitee reply mentioned coauthor target source src dst node vertex`)
	// kindWords maps some nouns to a kind of thing.
	kindWords = func() map[string]string {
		kinds := map[string]string{}
		for kind, words := range map[string]string{
			"people": "user customer person member author actor student patient employee reviewer",
			"works":  "item product movie film book song track paper article video business",
			"groups": "group community cluster tag category class label topic",
		} {
			for word := range strings.FieldsSeq(words) {
				kinds[word] = kind
			}
		}
		return kinds
	}()
)

// nameAgainst says what a column holds by its name, if that is no vertex.
func nameAgainst(name string) string {
	words := slices.DeleteFunc(wordsOf(name), func(word string) bool { return len(word) == 1 })
	last := ""
	if len(words) > 0 {
		last = words[len(words)-1]
	}
	switch simple := Simplified(name); {
	case timeWords[last], simple == "t":
		return "is named as a time"
	case relationWords[last]:
		return "is named as a kind of relation"
	case amountWords[last]:
		return "is named as a quantity"
	case edgeIDNames[simple]:
		return "is named as the edge's own id"
	default:
		return ""
	}
}

// namesAQuantity reports whether a name is like start_time or score_a, whose
// partner does not make the two the ends.
func namesAQuantity(name string) bool {
	words := wordsOf(name)
	isQuantity := func(word string) bool { return timeWords[word] || amountWords[word] || relationWords[word] }
	return slices.ContainsFunc(words, isQuantity) && !slices.ContainsFunc(words, func(word string) bool { return idWords[word] })
}

// namesTwoKinds reports whether names are like user_id and item_id, and not like
// user_id and friend_id.
func namesTwoKinds(a, b string) bool {
	if spaceA, spaceB := neo4jEnd.FindStringSubmatch(a), neo4jEnd.FindStringSubmatch(b); spaceA != nil && spaceB != nil {
		return spaceA[2] != spaceB[2]
	}
	if len(namedPairs([]string{a, b})) > 0 {
		return false
	}
	nounA, isIDA := nounOf(a)
	nounB, isIDB := nounOf(b)
	kindA, kindB := kindWords[nounA], kindWords[nounB]
	switch {
	case nounA == "" || nounB == "" || nounA == nounB:
		return false
	case kindA != "" && kindB != "":
		return kindA != kindB
	default:
		isPeer := func(word string) bool { return peerWords[word] }
		return isIDA && isIDB && !slices.ContainsFunc(slices.Concat(wordsOf(a), wordsOf(b), []string{nounA, nounB}), isPeer)
	}
}

// nounOf returns "user" for user, userid and app_user_id, and whether the name
// says that it is an id.
func nounOf(name string) (noun string, isID bool) {
	words := wordsOf(name)
	if len(words) > 0 && idWords[words[len(words)-1]] {
		words, isID = words[:len(words)-1], true
	}
	if len(words) == 0 {
		return "", isID
	}
	noun = words[len(words)-1]
	if stem, found := strings.CutSuffix(noun, "id"); found && len(stem) >= 4 {
		return stem, true
	}
	return noun, isID
}
