package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of dense.Strip, and its greatest width.
const (
	rowsAtField, valuesAtField                       = 0, 8
	firstField, widthField, heightField, strideField = 16, 20, 24, 28
	stripBytes, stripWidth                           = 32, 4
)

// strip is a dense.Strip in registers.
type strip struct {
	x, own, rows, height reg.Register
	columns              []reg.Register
}

// byStrips emits a kernel that visits count strips, going by step from the one given.
func byStrips(name string, step int, body func(label string, s strip)) {
	asm.TEXT(name, asm.NOSPLIT, "func(strip *int, count int, x, values *float64, rows *int32)")
	asm.Pragma("noescape")
	current, count, x := param("strip"), param("count"), param("x")
	field := func(offset int) reg.Register {
		r := asm.GP64()
		if offset < firstField {
			asm.MOVQ(at(current, offset), r)
		} else {
			asm.MOVL(at(current, offset), r.As32())
		}
		return r
	}
	asm.Label("strip")
	s := strip{x: x, own: field(firstField), rows: param("rows"), height: field(heightField)}
	asm.LEAQ(element(x, s.own), s.own)
	asm.LEAQ(operand.Mem{Base: s.rows, Index: field(rowsAtField), Scale: 4}, s.rows)
	values, stride := param("values"), field(strideField)
	asm.LEAQ(element(values, field(valuesAtField)), values)
	for width := stripWidth; width > 0; width-- {
		label := fmt.Sprint("width", width)
		asm.CMPL(at(current, widthField), operand.U8(width))
		asm.JNE(operand.LabelRef(label + "_not"))
		s.columns = []reg.Register{values}
		for j := 1; j < width; j++ {
			s.columns = append(s.columns, asm.GP64())
			asm.LEAQ(element(s.columns[j-1], stride), s.columns[j])
		}
		body(label, s)
		asm.JMP(operand.LabelRef("width1_not"))
		asm.Label(label + "_not")
	}
	advance(current, step*stripBytes)
	asm.DECQ(count)
	asm.JNZ(operand.LabelRef("strip"))
	asm.VZEROUPPER()
	asm.RET()
}

// below returns a counter at the first row under the strip's own.
func (s strip) below() reg.Register {
	i := asm.GP64()
	asm.MOVQ(operand.U32(len(s.columns)), i)
	return i
}

// at returns x[rows[i+k]].
func (s strip) at(i reg.Register, k int) operand.Mem {
	row := asm.GP64()
	asm.MOVL(operand.Mem{Base: s.rows, Index: i, Scale: 4, Disp: 4 * k}, row.As32())
	return element(s.x, row)
}

func forwardStrips() {
	byStrips("forwardStripsAVX2", 1, func(label string, s strip) {
		own := make([]reg.VecVirtual, len(s.columns))
		for j := range own {
			own[j] = asm.YMM()
			asm.VMOVSD(at(s.own, 8*j), own[j].AsX())
			for t := range j {
				asm.VFNMADD231SD(at(s.columns[t], 8*j), own[t].AsX(), own[j].AsX())
			}
			asm.VMOVSD(own[j].AsX(), at(s.own, 8*j))
			asm.VBROADCASTSD(own[j].AsX(), own[j])
		}
		i, sum := s.below(), asm.YMM()
		upTo(label+"_vector", i, s.height, lanes, func() {
			asm.VMULPD(element(s.columns[0], i), own[0], sum)
			for j := 1; j < len(own); j++ {
				asm.VFMADD231PD(element(s.columns[j], i), own[j], sum)
			}
			for k := 0; k < lanes; k += 2 {
				if k > 0 {
					asm.VEXTRACTF128(operand.U8(1), sum, sum.AsX())
				}
				low, high, pair := s.at(i, k), s.at(i, k+1), asm.XMM()
				asm.VMOVSD(low, pair)
				asm.VMOVHPD(high, pair, pair)
				asm.VSUBPD(sum.AsX(), pair, pair)
				asm.VMOVSD(pair, low)
				asm.VMOVHPD(pair, high)
			}
		})
		upTo(label+"_scalar", i, s.height, 1, func() {
			target := s.at(i, 0)
			asm.VMOVSD(target, sum.AsX())
			for j, column := range s.columns {
				asm.VFNMADD231SD(element(column, i), own[j].AsX(), sum.AsX())
			}
			asm.VMOVSD(sum.AsX(), target)
		})
	})
}

func backwardStrips() {
	byStrips("backwardStripsAVX2", -1, func(label string, s strip) {
		sums, i, v, upper := zeros(len(s.columns)), s.below(), asm.YMM(), asm.XMM()
		upTo(label+"_vector", i, s.height, lanes, func() {
			for k, half := range []reg.Register{v.AsX(), upper} {
				asm.VMOVSD(s.at(i, 2*k), half)
				asm.VMOVHPD(s.at(i, 2*k+1), half, half)
			}
			asm.VINSERTF128(operand.U8(1), upper, v, v)
			for j, column := range s.columns {
				asm.VFNMADD231PD(element(column, i), v, sums[j])
			}
		})
		for j, sum := range sums {
			asm.VEXTRACTF128(operand.U8(1), sum, upper)
			asm.VADDPD(upper, sum.AsX(), sum.AsX())
			asm.VUNPCKHPD(sum.AsX(), sum.AsX(), upper)
			asm.VADDSD(at(s.own, 8*j), sum.AsX(), sum.AsX())
			asm.VADDSD(upper, sum.AsX(), sum.AsX())
		}
		upTo(label+"_scalar", i, s.height, 1, func() {
			asm.VMOVSD(s.at(i, 0), upper)
			for j, column := range s.columns {
				asm.VFNMADD231SD(element(column, i), upper, sums[j].AsX())
			}
		})
		for j := len(sums) - 1; j >= 0; j-- {
			asm.VMOVSD(sums[j].AsX(), at(s.own, 8*j))
			for t := range j {
				asm.VFNMADD231SD(at(s.columns[t], 8*j), sums[j].AsX(), sums[t].AsX())
			}
		}
	})
}
