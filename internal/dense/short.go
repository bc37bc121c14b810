package dense

import "unsafe"

// MaxShort is the most entries that a Short column has: they fit in registers.
const MaxShort = 12

// Short is the pattern of the first columns of a factor L D Lᵀ, all short. Loops
// over such columns would spend their time on branches and look-ups, so every
// address is listed in advance, and the assembly has a body for each length. It
// is fastest when columns of equal length are together.
//
// The values are in one array v: the pivots of these columns, then their entries,
// then whatever else they update. The assembly trusts Rows and Targets.
type Short struct {
	Lengths []uint8
	Rows    []int32
	// Targets lists, for each column and each pair of its entries a ≤ b in turn,
	// where in v the entry in row Rows[b] and column Rows[a] is.
	Targets []uint32
}

// Cursor is a column of a Short, with where its entries and targets start.
type Cursor struct{ Column, Entry, Target int }

// Eliminate takes that many columns from at on, and returns the cursor after
// them. It turns each into a column of L, stores the inverse of its pivot, whatever
// that is, and subtracts its part of L D Lᵀ from its targets.
func (s *Short) Eliminate(v, inverse []float64, at Cursor, columns int) Cursor {
	l := v[len(s.Lengths):][:len(s.Rows)+1]
	lengths := s.Lengths[at.Column : at.Column+columns]
	if useAVX2 && columns > 0 {
		_ = inverse[at.Column+columns-1]
		eliminateAVX2(&s.Lengths[0], at.Column, at.Column+columns, &v[0], &inverse[0], &l[at.Entry], unsafe.SliceData(s.Targets[at.Target:]))
	}
	for _, length := range lengths {
		n := int(length)
		if !useAVX2 {
			inverse[at.Column] = 1 / v[at.Column]
			eliminate(v, l[at.Entry:at.Entry+n], inverse[at.Column], s.Targets[at.Target:])
		}
		at = Cursor{at.Column + 1, at.Entry + n, at.Target + n*(n+1)/2}
	}
	return at
}

func eliminate(v, column []float64, scale float64, targets []uint32) {
	for ; len(column) > 0; column, targets = column[1:], targets[len(column):] {
		l := column[0] * scale
		for i, target := range targets[:len(column)] {
			v[target] -= l * column[i]
		}
		column[0] = l
	}
}

// Forward applies these columns' part of L⁻¹ to x.
func (s *Short) Forward(x, v []float64) {
	if len(s.Rows) == 0 {
		return
	}
	rows, l := s.Rows, v[len(s.Lengths):][:len(s.Rows)]
	if useAVX2 {
		forwardAVX2(&s.Lengths[0], len(s.Lengths), &x[0], &l[0], &rows[0])
		return
	}
	p := 0
	for j, length := range s.Lengths {
		for xj, end := x[j], p+int(length); p < end; p++ {
			x[rows[p]] -= l[p] * xj
		}
	}
}

// Backward applies these columns' part of L⁻ᵀ D⁻¹ to x.
func (s *Short) Backward(x, v, inverse []float64) {
	rows, l, p := s.Rows, v[len(s.Lengths):][:len(s.Rows)], len(s.Rows)-1
	if useAVX2 && p >= 0 {
		backwardAVX2(&s.Lengths[0], len(s.Lengths)-1, &x[0], &inverse[0], &l[p], &rows[p])
		return
	}
	for j := len(s.Lengths) - 1; j >= 0; j-- {
		xj := x[j] * inverse[j]
		for end := p - int(s.Lengths[j]); p > end; p-- {
			xj -= l[p] * x[rows[p]]
		}
		x[j] = xj
	}
}
