package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// maxShort is dense.MaxShort.
const maxShort = 12

// byLength emits a loop over columns with one unrolled body for each length. The
// column j moves by step until it equals end.
func byLength(j, end reg.Register, step int, body func(length int)) {
	length := operand.Mem{Base: param("lengths"), Index: j, Scale: 1}
	var dispatch func(low, high int)
	dispatch = func(low, high int) {
		label := fmt.Sprintf("from%d_to%d", low, high)
		asm.Label(label)
		if low < high {
			middle := (low + high) / 2
			asm.CMPB(length, operand.U8(middle))
			asm.JA(operand.LabelRef(fmt.Sprintf("from%d_to%d", middle+1, high)))
			dispatch(low, middle)
			dispatch(middle+1, high)
			return
		}
		body(low)
		asm.ADDQ(operand.I8(step), j)
		asm.CMPQ(j, end)
		asm.JE(operand.LabelRef("done"))
		asm.CMPB(length, operand.U8(low))
		asm.JE(operand.LabelRef(label))
		asm.JMP(operand.LabelRef(fmt.Sprint("from0_to", maxShort)))
	}
	dispatch(0, maxShort)
	asm.Label("done")
	asm.RET()
}

// indexed returns base[indices[k]].
func indexed(base, indices reg.Register, k int) operand.Mem {
	i := asm.GP64()
	asm.MOVL(at(indices, 4*k), i.As32())
	return element(base, i)
}

func advance(pointer reg.Register, bytes int) {
	if bytes != 0 {
		asm.ADDQ(operand.I32(bytes), pointer)
	}
}

// subProduct emits target -= x y.
func subProduct(target operand.Mem, x operand.Op, y reg.Register) {
	v := asm.XMM()
	asm.VMOVSD(target, v)
	asm.VFNMADD231SD(x, y, v)
	asm.VMOVSD(v, target)
}

func eliminateShort() {
	asm.TEXT("eliminateAVX2", asm.NOSPLIT, "func(lengths *uint8, j, end int, v, inverse, l *float64, targets *uint32)")
	asm.Pragma("noescape")
	j, v, inverse, l, targets, one := param("j"), param("v"), param("inverse"), param("l"), param("targets"), asm.XMM()
	bits := asm.GP64()
	asm.MOVQ(operand.U64(0x3ff<<52), bits)
	asm.VMOVQ(bits, one)
	byLength(j, param("end"), 1, func(length int) {
		scale, column := asm.XMM(), make([]reg.VecVirtual, length)
		asm.VDIVSD(element(v, j), one, scale)
		asm.VMOVSD(scale, element(inverse, j))
		for i := range column {
			column[i] = asm.XMM()
			asm.VMOVSD(at(l, 8*i), column[i])
		}
		count := 0
		for i := range column {
			li := asm.XMM()
			asm.VMULSD(scale, column[i], li)
			asm.VMOVSD(li, at(l, 8*i))
			for _, below := range column[i:] {
				subProduct(indexed(v, targets, count), below, li)
				count++
			}
		}
		advance(l, 8*length)
		advance(targets, 4*count)
	})
}

func forwardShort() {
	asm.TEXT("forwardAVX2", asm.NOSPLIT, "func(lengths *uint8, end int, x, l *float64, rows *int32)")
	asm.Pragma("noescape")
	j, x, l, rows := counter(), param("x"), param("l"), param("rows")
	byLength(j, param("end"), 1, func(length int) {
		xj := asm.XMM()
		asm.VMOVSD(element(x, j), xj)
		for i := range length {
			subProduct(indexed(x, rows, i), at(l, 8*i), xj)
		}
		advance(l, 8*length)
		advance(rows, 4*length)
	})
}

// backwardShort takes l and rows by their last elements.
func backwardShort() {
	asm.TEXT("backwardAVX2", asm.NOSPLIT, "func(lengths *uint8, last int, x, inverse, l *float64, rows *int32)")
	asm.Pragma("noescape")
	j, x, inverse, l, rows, end := param("last"), param("x"), param("inverse"), param("l"), param("rows"), counter()
	asm.DECQ(end)
	byLength(j, end, -1, func(length int) {
		xj, li := asm.XMM(), asm.XMM()
		asm.VMOVSD(element(x, j), xj)
		asm.VMULSD(element(inverse, j), xj, xj)
		for i := range length {
			asm.VMOVSD(at(l, -8*i), li)
			asm.VFNMADD231SD(indexed(x, rows, -i), li, xj)
		}
		asm.VMOVSD(xj, element(x, j))
		advance(l, -8*length)
		advance(rows, -4*length)
	})
}
