#include "go_asm.h"
#include "textflag.h"

#define SEEN(s) (matcher_seen+s*(2<<const_hashBits))
#define MATCHES(s) (matcher_matches+s*match__size*(const_longestStretch/const_shortestMatch+1))

// STEP takes one step in stretch s, which is at the place AT and writes its next match to OUT.
// At the end of the stretch it changes neither. DI is the matcher, and SI the input.
#define STEP(s, AT, OUT) \
	/* DX is the distance to the last place with this hash, and BX that place. */ \
	IMUL3L    $0x1e35a7bd, (SI)(AT*1), AX;      \
	SHRL      $(32-const_hashBits), AX;         \
	MOVL      AT, DX;                           \
	SUBW      SEEN(s)(DI)(AX*2), DX;            \
	MOVW      AT, SEEN(s)(DI)(AX*2);            \
	MOVWLZX   DX, DX;                           \
	MOVQ      AT, BX;                           \
	SUBQ      DX, BX;                           \
	/* AX is the length of the whole values that are equal. */ \
	VMOVDQU   (SI)(AT*1), Y0;                   \
	VPCMPEQB  (SI)(BX*1), Y0, Y0;               \
	VPMOVMSKB Y0, AX;                           \
	/* Only long cliques compare another 32 bytes. This jump always goes the same way. */ \
	CMPB      matcher_isLong(DI), $0;           \
	JEQ       6(PC);                            \
	VMOVDQU   32(SI)(AT*1), Y1;                 \
	VPCMPEQB  32(SI)(BX*1), Y1, Y1;             \
	VPMOVMSKB Y1, CX;                           \
	SHLQ      $32, CX;                          \
	ORQ       CX, AX;                           \
	NOTQ      AX;                               \
	TZCNTQ    AX, AX;                           \
	ANDQ      matcher_wholeValues(DI), AX;      \
	/* Without a match the step is the stride, and none goes past the end. */ \
	MOVL      $const_stride, CX;                \
	CMPQ      AX, $const_shortestMatch;         \
	CMOVQLT   CX, AX;                           \
	MOVQ      (matcher_end+8*s)(DI), CX;        \
	SUBQ      AT, CX;                           \
	CMPQ      AX, CX;                           \
	CMOVQGT   CX, AX;                           \
	MOVL      AT, match_at(OUT);                \
	MOVW      DX, match_distance(OUT);          \
	MOVW      AX, match_length(OUT);            \
	ADDQ      AX, AT;                           \
	LEAQ      match__size(OUT), BX;             \
	CMPQ      AX, $const_shortestMatch;         \
	CMOVQGE   BX, OUT

#define BEGIN(s, AT, OUT) \
	MOVQ (matcher_next+8*s)(DI), AT; \
	LEAQ MATCHES(s)(DI), OUT

#define END(s, OUT) \
	LEAQ MATCHES(s)(DI), AX; \
	SUBQ AX, OUT;            \
	SHRQ $3, OUT;            \
	MOVQ OUT, (matcher_found+8*s)(DI)

// func findMatches(m *matcher, input *byte)
TEXT ·findMatches(SB), NOSPLIT, $8-16
	MOVQ m+0(FP), DI
	MOVQ input+8(FP), SI
	BEGIN(0, R8, R12)
	BEGIN(1, R9, R13)
	BEGIN(2, R10, R14)
	BEGIN(3, R11, R15)
	MOVQ (matcher_end+0)(DI), AX
	ADDQ (matcher_end+8)(DI), AX
	ADDQ (matcher_end+16)(DI), AX
	ADDQ (matcher_end+24)(DI), AX
	MOVQ AX, ends-8(SP)

steps:
	STEP(0, R8, R12)
	STEP(1, R9, R13)
	STEP(2, R10, R14)
	STEP(3, R11, R15)

	// The places have the sum of the ends only when all are there.
	LEAQ (R8)(R9*1), AX
	ADDQ R10, AX
	ADDQ R11, AX
	CMPQ AX, ends-8(SP)
	JLT  steps

	END(0, R12)
	END(1, R13)
	END(2, R14)
	END(3, R15)
	VZEROUPPER
	RET

// func writeElements(to, input *byte, from int, matches []match) int
TEXT ·writeElements(SB), NOSPLIT, $0-56
	MOVQ to+0(FP), DI
	MOVQ input+8(FP), SI
	MOVQ from+16(FP), R8
	MOVQ matches_base+24(FP), R9
	MOVQ matches_len+32(FP), R10

match:
	// CX is the length of the literal. A short one is always written, and counts only if it has bytes.
	MOVL    match_at(R9), R11
	MOVQ    R11, CX
	SUBQ    R8, CX
	CMPQ    CX, $32
	JGT     longLiteral
	LEAL    -4(CX*4), AX
	MOVB    AX, (DI)
	VMOVDQU (SI)(R8*1), Y0
	VMOVDQU Y0, 1(DI)
	CMPQ    CX, $1
	SBBQ    $-1, DI
	ADDQ    CX, DI

copy:
	MOVWLZX match_distance(R9), DX
	MOVWLZX match_length(R9), CX
	LEAQ    (R11)(CX*1), R8

	// AX is the form of three bytes: (length-1)<<2 | 2, and the distance.
	MOVL DX, AX
	SHLL $8, AX
	LEAL -2(AX)(CX*4), AX

	// BX is that of two: distance>>8<<5 | (length-4)<<2 | 1, and the rest of the distance.
	MOVL DX, BX
	SHRL $8, BX
	SHLL $5, BX
	LEAL -13(AX)(BX*1), BX

	// That holds a length below 12 and a distance below 2,048.
	ADDL    $4, CX
	SHRL    $4, CX
	SHRL    $11, DX
	ORL     DX, CX
	CMOVLEQ BX, AX
	MOVL    AX, (DI)
	CMPL    CX, $1
	SBBQ    $-3, DI

	ADDQ $match__size, R9
	DECQ R10
	JNZ  match
	SUBQ to+0(FP), DI
	MOVQ DI, ret+48(FP)
	VZEROUPPER
	RET

longLiteral:
	// The tag says that the length, less one, follows in two bytes.
	MOVB $(61<<2), (DI)
	LEAL -1(CX), AX
	MOVW AX, 1(DI)
	LEAQ 3(DI), BX
	LEAQ 3(DI)(CX*1), DI

bytes:
	VMOVDQU (SI)(R8*1), Y0
	VMOVDQU Y0, (BX)
	ADDQ    $32, R8
	ADDQ    $32, BX
	CMPQ    R8, R11
	JLT     bytes
	JMP     copy
