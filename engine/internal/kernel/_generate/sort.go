package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// placeAVX2 compares every key with 32 others at a time. There must be some, and both
// arrays must reach to a multiple of 32.
func placeAVX2() {
	const registers = 4
	function("placeAVX2", "func(places *uint32, keys []uint32)")
	places, first := argument("places"), zeroed()
	keys, count := slice("keys")

	Label("group")
	own := load(Mem{Base: keys, Index: first, Scale: 4}, registers, 32)
	var below [registers]Op
	for i := range below {
		below[i] = YMM()
		VPXOR(own[0], own[0], below[i])
	}
	left := copied(count)
	Label("key")
	key, isBelow := YMM(), YMM()
	VPBROADCASTD(Mem{Base: keys, Index: left, Scale: 4, Disp: -4}, key)
	for i := range below {
		VPCMPGTD(key, own[i], isBelow)
		VPSUBD(isBelow, below[i], below[i])
	}
	DECQ(left)
	JNZ(LabelRef("key"))

	for i := range below {
		VMOVDQU(below[i], Mem{Base: places, Index: first, Scale: 4, Disp: 32 * i})
	}
	ADDQ(U8(8*registers), first)
	CMPQ(first, count)
	JL(LabelRef("group"))
	VZEROUPPER()
	RET()
}
