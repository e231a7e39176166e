#include "textflag.h"

// func prefetch(array unsafe.Pointer, elementSize uintptr, indices []uint32)
TEXT ·prefetch(SB), NOSPLIT, $0-40
	MOVD array+0(FP), R0
	MOVD elementSize+8(FP), R1
	MOVD indices_base+16(FP), R2
	MOVD indices_len+24(FP), R3
	CBZ  R3, done

next:
	MOVWU.P 4(R2), R4
	MUL     R1, R4
	ADD     R0, R4
	PRFM    (R4), PLDL1KEEP
	SUB     $1, R3
	CBNZ    R3, next

done:
	RET
