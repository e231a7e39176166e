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

	// personWords and vertexWords say what kind of thing an id stands for.
	personWords = setOf(`user customer client person people member author actor student patient employee worker staff reviewer
		player participant profile account`)
	vertexWords = setOf(`id ids uid node vertex name interactor entity word term symbol var team item product movie film book
		song track paper article video business group community cluster tag category class label topic`)
	// tieWords name a vertex by its tie to another of any kind, and personalTieWords by its tie to a person.
	tieWords = setOf(`parent child ancestor descendant peer neighbor neighbour other related linked similar duplicate match matched
		next prev previous predecessor successor reply in to of by with from`)
	personalTieWords = setOf(`friend follower followee followed following follows manager boss supervisor mentor mother father spouse
		sibling colleague coworker referrer referred inviter invitee invited mentioned coauthor reports`)
	// otherColumnWords are further words that people put above a column, in a few languages.
	otherColumnWords = setOf(`company organization organisation firm supplier vendor owner director partner contact teacher doctor
		lead leader report subordinate assistant teammate collaborator opponent rival counterparty branch bank device host server
		ip address email phone domain url page site city country airport station stop character artist gene protein drug disease
		compound regulator package module service dependency dependent depends on project task course skill key value code
		von nach quelle ziel knoten mitarbeiter chef freund origen destino nodo usuario amigo origem cible noeud ami nom nombre`)

	// givenNames are those that people type into an example.
	givenNames = setOf(`ada adam alex alice amy ana andy ann anna anne ben beth bill bob carl carla carol charlie chris cid cy dan dave
		david dee diana ed emma eric erin eva eve fay frank fred george grace gus hank harry heidi ian ivan jack james jane jill jim joe
		john judy kate ken kim lea lisa liz mallory maria mary max mia mike nina oscar paul peggy peter sam sara sarah sue tim tom trent zoe`)
)

// IsColumnName reports whether a value is made of the words that name columns, as
// employee, Team Lead and sku_id are.
func IsColumnName(value string) bool {
	words := wordsOf(value)
	isKnown := func(word string) bool {
		isRole := slices.ContainsFunc(roles, func(pair [2]string) bool { return slices.Contains(pair[:], word) })
		return isRole || personWords[word] || vertexWords[word] || tieWords[word] || personalTieWords[word] || otherColumnWords[word]
	}
	isUnknown := func(word string) bool {
		return !isKnown(word) && !isKnown(strings.TrimSuffix(word, "s")) && !isKnown(strings.TrimSuffix(word, "id")) && !isKnown(strings.TrimSuffix(word, "name"))
	}
	return len(words) > 0 && !hasDigit(value) && (!slices.ContainsFunc(words, isUnknown) || slices.Contains([]string{"id", "name"}, words[len(words)-1]))
}

// HasGivenNames reports whether some rows hold names like ann and bob.
func HasGivenNames(rows [][]string) bool { return anyValue(rows, isGivenName) }

func isGivenName(value string) bool {
	first, _, _ := strings.Cut(value, " ")
	return givenNames[strings.ToLower(first)]
}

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
