package dense

// StripWidth is the most columns in a Strip.
const StripWidth = 4

// Strip is a few columns of a unit lower triangular L, from First on, that have the
// same Height rows, their own first. The rows start at RowsAt, and the values of
// its column j at ValuesAt + j*Stride. The assembly knows this layout, and trusts it.
type Strip struct {
	RowsAt, ValuesAt             int
	First, Width, Height, Stride int32
}

// column returns the strip's column j below the diagonal.
func (s *Strip) column(j int, values []float64, rows []int32) ([]float64, []int32) {
	rows = rows[s.RowsAt+j+1 : s.RowsAt+int(s.Height)]
	return values[s.ValuesAt+j*int(s.Stride)+j+1:][:len(rows)], rows
}

// Forward applies the strips' part of L⁻¹ to x.
func Forward(x []float64, strips []Strip, values []float64, rows []int32) {
	if useAVX2 && len(strips) > 0 {
		forwardStripsAVX2(&strips[0].RowsAt, len(strips), &x[0], &values[0], &rows[0])
		return
	}
	for k := range strips {
		s := &strips[k]
		for j := range int(s.Width) {
			xj := x[int(s.First)+j]
			l, below := s.column(j, values, rows)
			for p, i := range below {
				x[i] -= l[p] * xj
			}
		}
	}
}

// Backward applies the strips' part of L⁻ᵀ to x.
func Backward(x []float64, strips []Strip, values []float64, rows []int32) {
	if useAVX2 && len(strips) > 0 {
		backwardStripsAVX2(&strips[len(strips)-1].RowsAt, len(strips), &x[0], &values[0], &rows[0])
		return
	}
	for k := len(strips) - 1; k >= 0; k-- {
		s := &strips[k]
		for j := int(s.Width) - 1; j >= 0; j-- {
			sum := 0.0
			l, below := s.column(j, values, rows)
			for p, i := range below {
				sum += l[p] * x[i]
			}
			x[int(s.First)+j] -= sum
		}
	}
}
