//go:build !amd64

package snappy

// AppendMembers compresses values of some width, that repeat in short runs. They are those of so many cliques.
func AppendMembers(block, piece []byte, _, _ int) []byte { return Append(block, piece) }
