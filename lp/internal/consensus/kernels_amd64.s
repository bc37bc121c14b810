//go:build !purego

#include "textflag.h"

// Both take a positive multiple of 4 for n.

// func reflectAVX(n int, p, q, v, mean, pull, lower, upper *float64)
TEXT ·reflectAVX(SB), NOSPLIT, $0-64
	MOVQ n+0(FP), CX
	MOVQ p+8(FP), DI
	MOVQ q+16(FP), SI
	MOVQ v+24(FP), R8
	MOVQ mean+32(FP), R9
	MOVQ pull+40(FP), R10
	MOVQ lower+48(FP), R11
	MOVQ upper+56(FP), R12
	XORQ AX, AX

loop:
	VMOVUPD (R9)(AX*8), Y0
	VSUBPD  (R10)(AX*8), Y0, Y0
	VMOVUPD (R11)(AX*8), Y1
	VMOVUPD (R12)(AX*8), Y2
	VMAXPD  Y0, Y1, Y0          // in this order a NaN stays NaN
	VMINPD  Y0, Y2, Y0
	VMOVUPD Y0, (DI)(AX*8)
	VADDPD  Y0, Y0, Y0
	VSUBPD  (R8)(AX*8), Y0, Y0
	VMOVUPD Y0, (SI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	VZEROUPPER
	RET

// func halpernAVX(n int, v, p, q, anchor *float64, weight float64)
TEXT ·halpernAVX(SB), NOSPLIT, $0-48
	MOVQ         n+0(FP), CX
	MOVQ         v+8(FP), DI
	MOVQ         p+16(FP), SI
	MOVQ         q+24(FP), R8
	MOVQ         anchor+32(FP), R9
	VBROADCASTSD weight+40(FP), Y2
	XORQ         AX, AX

loop:
	VMOVUPD (R8)(AX*8), Y0
	VSUBPD  (SI)(AX*8), Y0, Y0
	VADDPD  Y0, Y0, Y0
	VADDPD  (DI)(AX*8), Y0, Y0
	VMOVUPD (R9)(AX*8), Y1
	VSUBPD  Y0, Y1, Y1
	VMULPD  Y2, Y1, Y1
	VADDPD  Y1, Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	VZEROUPPER
	RET
