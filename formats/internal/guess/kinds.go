package guess

// This file asks whether two columns hold one kind of thing. If they do not, their
// rows are no graph of ours: user 2 and item 2 would be one vertex.

import (
	"slices"
	"strings"
)

// areSpeaking reports whether the names of the ends may say what they hold. Those
// of V1 and V2, of 0 and 1, or of p and q do not.
func (e *evidence) areSpeaking(p *pair) bool {
	return e.HasNames && !IsSeries(withoutEmpty(e.Names)) && p.either(func(c *column) bool { return len(nounsOf(c.name)) > 0 })
}

// checkKinds lets a decision stand only if the table shows that its ends are one
// kind of thing, or that no two things can become one vertex.
func (e *evidence) checkKinds(d Decision) Decision {
	if d.IsNamed && !namesTwoSpaces(e.Names[d.Ends[0]], e.Names[d.Ends[1]]) {
		return e.checkCoarser(d)
	}
	p := e.pair(d.Ends)
	if p.rows == 0 {
		return d
	}
	isSpeaking := e.areSpeaking(p)
	isUnexplained := isSpeaking && !namesPeers(p.a.name, p.b.name)
	hasTwoSorts := p.a.sort != p.b.sort
	mayListVertices := p.shared == 0 && len(p.a.counts) == p.a.filled && (isUnexplained && p.rows >= 2 || hasTwoSorts && p.rows >= 3)
	rivals := slices.DeleteFunc(e.others(p), func(other *pair) bool { return other.a.sort != other.b.sort })
	sharing := slices.DeleteFunc(slices.Clone(rivals), func(other *pair) bool {
		return !other.isText() || !other.isCredible() || other.loopsByChance() || other.describes(p)
	})
	switch {
	case isUnexplained && p.both((*column).isNumeric):
		d = e.doubt(p, e.labels(p)+" may number two kinds of thing, and equal numbers in them would be one vertex", rivals)
		d.MayMixKinds = true
	case mayListVertices && !e.earlierHasTwoSorts:
		d = e.doubt(p, e.labels(p)+" share no id, and the first never repeats, so this may be a table of vertices", rivals)
	case isUnexplained && p.shared == 0 && len(rivals) > 0:
		d = e.doubt(p, e.labels(p)+" share no id", rivals)
	case isSpeaking && len(sharing) > 0:
		d = e.doubt(p, e.labels(sharing[0])+" share ids, and may as well be the ends as "+e.labels(p), sharing)
	}
	d.HasTwoSorts = hasTwoSorts
	return d
}

// checkCoarser doubts named ends that may only say something about two further ones, as
// src_port and dst_port do about src_ip and dst_ip, or two banks about two accounts.
func (e *evidence) checkCoarser(d Decision) Decision {
	if _, _, isUsual := UsualPair(e.Names); isUsual || len(e.free) < 4 {
		return d
	}
	p := e.pair(d.Ends)
	rivals := slices.DeleteFunc(e.others(p), func(other *pair) bool {
		isNamed := other.naming == byRole || strings.TrimSuffix(other.b.name, ".1") == other.a.name
		isFiner := p.describes(other) || p.a.sort == integers && other.isText()
		return !isNamed || other.either(p.has) || !other.isCredible() || other.describes(p) || !isFiner || p.shared == 0 && !p.describes(other)
	})
	if len(rivals) == 0 {
		return d
	}
	return e.doubt(p, e.labels(rivals[0])+" may as well be the ends as "+e.labels(p), rivals)
}

// namesTwoSpaces reports whether names are like Neo4j's :START_ID(User) and :END_ID(Item).
func namesTwoSpaces(a, b string) bool {
	spaceA, spaceB := neo4jEnd.FindStringSubmatch(a), neo4jEnd.FindStringSubmatch(b)
	return spaceA != nil && spaceB != nil && spaceA[2] != spaceB[2]
}

// namesPeers reports whether names say that one end is of the other's kind, as in
// user_id and friend_id, id and parent_id, or page and linked_page.
func namesPeers(a, b string) bool {
	refersTo := func(tie, thing []string) bool {
		own := slices.DeleteFunc(slices.Clone(tie), func(word string) bool { return tieWords[word] })
		switch {
		case len(own) > 0 && len(thing) > 0 && own[len(own)-1] == thing[len(thing)-1]:
			// Beside user, blocked_user is a user. But user_code and item_code are two kinds.
			return len(thing) == 1 || slices.Equal(own, thing) || personWords[own[len(own)-1]]
		case len(own) == 0:
			return len(tie) > 0
		default:
			isPerson := len(thing) == 0 || personWords[thing[len(thing)-1]]
			return isPerson && personalTieWords[own[0]] && len(own) == 1
		}
	}
	return !namesTwoSpaces(a, b) && (refersTo(nounsOf(a), nounsOf(b)) || refersTo(nounsOf(b), nounsOf(a)))
}

// nounsOf returns the words of a name that say what it holds: "user" for user,
// userid, user_id_2 and edge.user.
func nounsOf(name string) (nouns []string) {
	if field := name[strings.LastIndexByte(name, '.')+1:]; !idWords[strings.ToLower(field)] && !hasDigit(field) {
		name = field
	}
	for _, word := range wordsOf(name) {
		if stem, found := strings.CutSuffix(word, "id"); found && len(stem) >= 4 {
			word = stem
		}
		if len(word) > 1 && !idWords[word] && !hasDigit(word) {
			nouns = append(nouns, word)
		}
	}
	return nouns
}

func withoutEmpty(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
}
