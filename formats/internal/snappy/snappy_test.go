package snappy

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/compress/snappy"
)

// repeating returns bytes of a small alphabet, among which runs of earlier ones come again.
func repeating(r *rand.Rand, size int) []byte {
	alphabet, longest, reach, fresh := 1+r.IntN(256), 1+r.IntN(200), 1<<r.IntN(18), r.Float64()
	data := []byte{0}
	for len(data) < size {
		distance, isFresh := 1+r.IntN(min(reach, len(data))), r.Float64() < fresh
		for range r.IntN(longest) + 1 {
			if isFresh {
				data = append(data, byte(r.IntN(alphabet)))
			} else {
				data = append(data, data[len(data)-distance])
			}
		}
	}
	return data[:size:size]
}

func checkBlock(t *testing.T, front, members, last []byte, width int) (size int) {
	t.Helper()
	want := slices.Concat(front, members, last)
	block := AppendLiteral(AppendMembers(Append(AppendHeader(nil, len(want)), front), members, width, len(members)/(10+len(members)%2*30)+1), last)
	// The strict decoder takes nothing that only S2 allows, such as a distance of 0.
	got, err := snappy.DecodeStrict(nil, block)
	if err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%d bytes of width %d came back as %d others: %v", len(want), width, len(got), err)
	}
	return len(block)
}

func TestBlocksDecodeToTheirPieces(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		size := []int{r.IntN(50), 4090 + r.IntN(20), r.IntN(100_000), 239_990 + r.IntN(20), r.IntN(600_000)}[seed%5]
		checkBlock(t, repeating(r, r.IntN(3)*r.IntN(500)), repeating(r, size), repeating(r, r.IntN(2)*r.IntN(140_000)), 1+r.IntN(3))
	}
}

func TestMembersCompressAboutAsWellAsAnyBytes(t *testing.T) {
	// Each clique takes one of a few choices from each of its parts.
	r := rand.New(rand.NewPCG(1, 0))
	var members []byte
	for range 10_000 {
		for part := range 3 {
			for choice, i := r.IntN(5), 0; i < 4; i++ {
				members = append(members, byte(20*part+4*choice+i), 1)
			}
		}
	}
	if got, general := checkBlock(t, nil, members, nil, 2), len(Append(nil, members)); got > general*5/4 {
		t.Errorf("%d bytes, and %d from the general encoder", got, general)
	}
}

func FuzzMembers(f *testing.F) {
	f.Add([]byte("abcdabcdxabcd"), uint16(700), true)
	f.Fuzz(func(t *testing.T, data []byte, repeats uint16, isWide bool) {
		width := 1
		if isWide {
			width = 2
		}
		checkBlock(t, nil, bytes.Repeat(data, int(repeats)%(300_000/(len(data)+1)+1)), nil, width)
	})
}

func TestIntegersDecode(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		var want []byte
		base, spread, recent := r.Uint64()*r.Uint64N(2), r.IntN(65), make([]uint64, 1+r.IntN(400))
		for range r.IntN(3000) {
			value := &recent[r.IntN(len(recent))]
			if r.IntN(2) == 0 {
				*value = base + r.Uint64()>>spread
			}
			want = binary.LittleEndian.AppendUint64(want, *value)
		}
		want = append(want, make([]byte, r.IntN(2)*r.IntN(8))...)
		if got, err := snappy.DecodeStrict(nil, AppendIntegers(AppendHeader(nil, len(want)), want)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("seed %d: %d bytes came back as %d others: %v", seed, len(want), len(got), err)
		}
	}
}
