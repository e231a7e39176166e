// Package kernel holds the innermost loops of the search. Each is defined by
// its portable Go version; the amd64 assembly, generated from _generate, gives
// the same results bit for bit. Go never inlines assembly, so each kernel does
// the work of a whole branch or root in one call.
package kernel

import "fmt"

//go:generate go run -C _generate . -out ../kernel_amd64.s -stubs ../stubs_amd64.go -pkg kernel

// Set is a choice of instruction set. Each includes those before it.
type Set uint8

// The instruction sets.
const (
	Portable Set = iota
	AVX2         // with BMI1, BMI2 and POPCNT
	AVX512       // with BW, DQ, VL, VBMI and VPOPCNTDQ: Ice Lake, Zen 4 and later
)

func (s Set) String() string { return [...]string{"off", "avx2", "avx512"}[s] }

// Select returns the best set that the processor has, up to the named one. An
// empty name or "auto" sets no limit.
func Select(limit string) (Set, error) {
	if limit == "" || limit == "auto" {
		return Best(), nil
	}
	for s := Portable; s <= AVX512; s++ {
		if limit == s.String() {
			return min(s, Best()), nil
		}
	}
	return Portable, fmt.Errorf("%q is none of auto, avx512, avx2 and off", limit)
}

// Matrix is the adjacency of up to 64 candidates, one word a row. Row 64 stays
// zero, for the kernels that look up the lowest bit of an empty set.
type Matrix struct {
	Full [65]uint64
	// Early holds those edges of Full that are ordered before the root edge. A
	// clique that uses one belongs to that edge's root, so it must not grow
	// from here; the edge still counts against maximality.
	Early [65]uint64
}
