package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layouts of dense.slice and dense.sliceStep, in bytes.
const sliceSize, sliceSteps, stepSize, stepValues = 20, 16, 48, 16

// subSliced loads x in pairs: the gather instruction is slower on most processors.
func subSliced() {
	asm.TEXT("subSlicedAVX2", asm.NOSPLIT, "func(slices *int32, count int, steps *int32, dst, weights *float64, mask int, x *float64)")
	asm.Pragma("noescape")
	slice, count, step := param("slices"), param("count"), param("steps")
	dst, weights, mask, x := param("dst"), param("weights"), param("mask"), param("x")

	asm.Label("slice")
	sums, left := []reg.VecVirtual{asm.XMM(), asm.XMM()}, asm.GP32()
	for _, sum := range sums {
		asm.VXORPD(sum, sum, sum)
	}
	asm.MOVL(at(slice, sliceSteps), left)
	asm.Label("step")
	for half, sum := range sums {
		pair := asm.XMM()
		asm.VMOVSD(indexed(x, step, 2*half), pair)
		asm.VMOVHPD(indexed(x, step, 2*half+1), pair, pair)
		asm.VFMADD231PD(at(step, stepValues+16*half), pair, sum)
	}
	advance(step, stepSize)
	asm.DECL(left)
	asm.JNZ(operand.LabelRef("step"))

	for k := range lanes {
		sum, line, weight := sums[k/2], asm.GP64(), asm.GP64()
		if k%2 == 1 {
			asm.VUNPCKHPD(sum, sum, sum)
		}
		asm.MOVL(at(slice, 4*k), line.As32())
		asm.MOVQ(line, weight)
		asm.ANDQ(mask, weight)
		subProduct(element(dst, line), element(weights, weight), sum)
	}
	advance(slice, sliceSize)
	asm.DECQ(count)
	asm.JNZ(operand.LabelRef("slice"))
	asm.RET()
}
