package guess

// HasNamedPair reports whether some two names say that their fields are the ends of an edge.
func HasNamedPair(names []string) bool {
	_, _, isUsual := UsualPair(names)
	return isUsual || len(namedPairs(names)) > 0
}
