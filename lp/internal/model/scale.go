package model

import (
	"math"
	"slices"

	"github.com/distopt/distopt/sparse"
)

// Scaled is a program whose matrix is diag(Row) A diag(Col). Its point (x, y)
// stands for (Col x, Row y), with the same objective.
type Scaled struct {
	LP
	Row, Col []float64
	// Norms has a number for each column while Equilibrate runs.
	Norms []float64
	logs  *logSums
}

// More rounds than these do not lower the iteration counts.
const balanceRounds, ruizRounds = 8, 3

// Scale returns an equilibrated copy of p.
func Scale(p *LP) *Scaled {
	s := &Scaled{LP: LP{
		A:    &sparse.Matrix{Rows: p.A.Rows, Cols: p.A.Cols, ColPtr: p.A.ColPtr, RowIdx: p.A.RowIdx, Values: slices.Clone(p.A.Values)},
		Cost: slices.Clone(p.Cost), Lower: slices.Clone(p.Lower), Upper: slices.Clone(p.Upper),
		RowLower: slices.Clone(p.RowLower), RowUpper: slices.Clone(p.RowUpper), Constant: p.Constant,
	}}
	Equilibrate(func(work func(*Scaled)) { work(s) }, func(bool) {})
	return s
}

// Equilibrate scales a program in place: by geometric means, by Ruiz's method,
// and by one round of Pock and Chambolle's. The program may lie in several blocks
// of rows: each calls work on all of them, and share replaces their Norms by the largest or
// the sum over the blocks that hold the column.
func Equilibrate(each func(work func(*Scaled)), share func(largest bool)) {
	each(func(s *Scaled) {
		s.Row, s.Col, s.Norms = Filled(s.A.Rows, 1), Filled(s.A.Cols, 1), make([]float64, s.A.Cols)
	})
	balanceLogarithms(each, share)
	for round := range ruizRounds + 1 {
		largest := round < ruizRounds
		each(func(s *Scaled) { s.scaleRows(largest) })
		share(largest)
		each(func(s *Scaled) { divideByRoots(s.Col, s.Norms) })
	}
	each((*Scaled).apply)
}

// scaleRows measures all rows and columns, and updates Row.
func (s *Scaled) scaleRows(largest bool) {
	rowNorms := make([]float64, s.A.Rows)
	for j, factor := range s.Col {
		rows, values := s.A.Column(j)
		norm := 0.0
		for k, i := range rows {
			size := math.Abs(values[k]) * s.Row[i] * factor
			if !largest {
				norm += size
				rowNorms[i] += size
				continue
			}
			if size > norm {
				norm = size
			}
			if size > rowNorms[i] {
				rowNorms[i] = size
			}
		}
		s.Norms[j] = norm
	}
	divideByRoots(s.Row, rowNorms)
}

func divideByRoots(factors, norms []float64) {
	for k, norm := range norms {
		if norm > 0 {
			factors[k] /= math.Sqrt(norm)
		}
	}
}

func (s *Scaled) apply() {
	for j, factor := range s.Col {
		rows, values := s.A.Column(j)
		for k, i := range rows {
			values[k] *= s.Row[i] * factor
		}
		s.Cost[j] *= factor
		s.Lower[j] /= factor
		s.Upper[j] /= factor
	}
	for i, factor := range s.Row {
		s.RowLower[i] *= factor
		s.RowUpper[i] *= factor
	}
	s.Norms = nil
}

// Unscale returns the point that one of the scaled program stands for.
func (s *Scaled) Unscale(at Point) Point {
	return Point{X: Product(at.X, s.Col), Y: Product(at.Y, s.Row)}
}

// TallyColumn counts column j unscaled, from its scaled value and price.
func (s *Scaled) TallyColumn(t *Tally, j int, x, price float64) {
	factor := s.Col[j]
	unit := 1 / factor
	t.AddColumn(x*factor, price*unit, s.Cost[j]*unit, s.Lower[j]*factor, s.Upper[j]*factor)
}

// TallyRow counts row i unscaled, from its scaled activity and dual.
func (s *Scaled) TallyRow(t *Tally, i int, activity, y float64) {
	factor := s.Row[i]
	unit := 1 / factor
	t.AddRow(activity*unit, y*factor, s.RowLower[i]*unit, s.RowUpper[i]*unit)
}

// Product returns the entrywise product of two vectors.
func Product(v, factors []float64) []float64 {
	product := make([]float64, len(v))
	for k := range product {
		product[k] = v[k] * factors[k]
	}
	return product
}

// Filled returns n copies of value.
func Filled(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }
