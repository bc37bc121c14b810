package model

import (
	"math"
	"slices"
)

// balanceLogarithms brings the geometric means of the rows and of the columns
// towards 1 in turn, as Curtis and Reid do. Unlike a scaling by norms, it undoes
// any choice of units.
func balanceLogarithms(each func(work func(*Scaled)), share func(largest bool)) {
	each(func(s *Scaled) { s.logs = newLogSums(s) })
	share(false)
	each(func(s *Scaled) { s.logs.colCount = slices.Clone(s.Norms) })
	for range balanceRounds {
		each((*Scaled).balanceRows)
		share(false)
		each(func(s *Scaled) {
			for j, sum := range s.Norms {
				s.logs.col[j] = -sum / max(1, s.logs.colCount[j])
			}
		})
	}
	each(func(s *Scaled) {
		for i, exponent := range s.logs.row {
			s.Row[i] = math.Exp2(exponent)
		}
		for j, exponent := range s.logs.col {
			s.Col[j] = math.Exp2(exponent)
		}
		s.logs = nil
	})
}

// logSums has, for rows and columns, the logarithms of the scale factors, the
// sums of the logarithms of the entries, and the numbers of entries.
type logSums struct{ row, col, rowSum, colSum, rowCount, colCount []float64 }

// newLogSums leaves this block's part of colCount in Norms.
func newLogSums(s *Scaled) *logSums {
	m, n := s.A.Dims()
	l := &logSums{row: make([]float64, m), rowSum: make([]float64, m), rowCount: make([]float64, m), col: make([]float64, n), colSum: make([]float64, n)}
	for j := range n {
		rows, values := s.A.Column(j)
		for k, i := range rows {
			logarithm := roughLog2(values[k])
			l.rowSum[i], l.colSum[j] = l.rowSum[i]+logarithm, l.colSum[j]+logarithm
			l.rowCount[i]++
		}
		s.Norms[j] = float64(len(rows))
	}
	return l
}

// roughLog2 is within 0.09 of log2 |v|, but at least -100, and 0 for 0.
func roughLog2(v float64) float64 {
	const mantissaUnit, bias, least = 1 << 52, 1023, -100
	if v == 0 {
		return 0
	}
	return Clip(float64(int64(math.Float64bits(math.Abs(v))))/mantissaUnit-bias, least, bias)
}

// balanceRows centres the rows, and leaves the columns' sums in Norms.
func (s *Scaled) balanceRows() {
	l, a := s.logs, s.A
	copy(l.row, l.rowSum)
	for j, exponent := range l.col {
		for _, i := range a.RowIdx[a.ColPtr[j]:a.ColPtr[j+1]] {
			l.row[i] += exponent
		}
	}
	for i, count := range l.rowCount {
		l.row[i] /= -max(1, count)
	}
	for j, sum := range l.colSum {
		for _, i := range a.RowIdx[a.ColPtr[j]:a.ColPtr[j+1]] {
			sum += l.row[i]
		}
		s.Norms[j] = sum
	}
}
