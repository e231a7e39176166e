package edges

// Confidence is how sure a format is that a sample is its own.
type Confidence int

const (
	// Impossible means that the format cannot read the sample.
	Impossible Confidence = iota
	// Possible means that it can, though nothing speaks for it.
	Possible
	// Likely means that the shape of the lines fits it.
	Likely
	// Certain means that the sample has the format's own mark.
	Certain
)

// If returns the confidence if some evidence was found, and else Impossible.
func (c Confidence) If(found bool) Confidence {
	if found {
		return c
	}
	return Impossible
}
