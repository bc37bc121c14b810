package kkt

// simplicial factors with static pivots, one row of L at a time: row k solves
// L[:k,:k] D l = K[:k,k]. It is the fastest way when columns are short.
type simplicial struct {
	*analysis
	above    triangle
	ptr      []int32 // L by columns, without its unit diagonal
	rows     []int32
	values   []float64
	inverse  []float64 // of D
	rowPtr   []int32   // L's pattern by rows
	rowItems []rowItem
	work     []float64
}

// rowItem is an entry of a row of L.
type rowItem struct {
	col int32
	at  int32 // its index in values
}

func newSimplicial(a *analysis) *simplicial {
	n, size := a.n, a.Nonzeros-a.n
	s := &simplicial{
		analysis: a, above: a.upper(), ptr: make([]int32, n+1), rows: make([]int32, size), values: make([]float64, size),
		inverse: make([]float64, n), rowPtr: make([]int32, n+1), rowItems: make([]rowItem, size), work: make([]float64, n),
	}
	for j, c := range a.Count {
		s.ptr[j+1] = s.ptr[j] + c
	}
	// Row k of L is the union of the tree's paths from the entries of K[:k,k] up to k.
	next, seen := append([]int32(nil), s.ptr...), filled[int32](n, none)
	for k := range int32(n) {
		seen[k], s.rowPtr[k+1] = k, s.rowPtr[k]
		for _, e := range s.above.column(k) {
			for j := e.row; seen[j] != k; j = a.Parent[j] {
				seen[j], s.rows[next[j]] = k, k
				next[j]++
				s.rowPtr[k+1]++
			}
		}
	}
	copy(next, s.rowPtr)
	for j := range int32(n) {
		for at := s.ptr[j]; at < s.ptr[j+1]; at++ {
			s.rowItems[next[s.rows[at]]] = rowItem{j, at}
			next[s.rows[at]]++
		}
	}
	return s
}

func (s *simplicial) factor(values, diagonal []float64) (Inertia, error) {
	pivots, y := staticPivots{analysis: s.analysis}, s.work
	clear(y)
	for k := range int32(s.n) {
		for _, e := range s.above.column(k) {
			y[e.row] = values[e.source]
		}
		d := diagonal[k] - s.eliminateRow(s.rowItems[s.rowPtr[k]:s.rowPtr[k+1]])
		s.inverse[k] = 1 / pivots.accept(k, d, diagonal[k])
	}
	return pivots.result()
}

// eliminateRow turns the column of K in s.work into a row l of L, clears it, and returns lᵀ D l.
func (s *simplicial) eliminateRow(items []rowItem) (sum float64) {
	y, rows, values := s.work, s.rows, s.values[:len(s.rows)]
	for _, item := range items {
		yj := y[item.col]
		y[item.col] = 0
		for p := int(s.ptr[item.col]); p < int(item.at); p++ {
			y[rows[p]] -= values[p] * yj
		}
		l := yj * s.inverse[item.col]
		values[item.at] = l
		sum += l * yj
	}
	return sum
}

func (s *simplicial) solve(dst, rhs []float64) {
	x, rows, values := s.work, s.rows, s.values[:len(s.rows)]
	for k, i := range s.Order {
		x[k] = rhs[i]
	}
	p := 0
	for j, end := range s.ptr[1:] {
		for xj := x[j]; p < int(end); p++ {
			x[rows[p]] -= values[p] * xj
		}
	}
	for j := s.n - 1; j >= 0; j-- {
		xj := x[j] * s.inverse[j]
		for start := int(s.ptr[j]); p > start; {
			p--
			xj -= values[p] * x[rows[p]]
		}
		x[j], dst[s.Order[j]] = xj, xj
	}
}

func (s *simplicial) column(j int32) (rows []int32, values []float64) {
	return s.rows[s.ptr[j]:s.ptr[j+1]], s.values[s.ptr[j]:s.ptr[j+1]]
}

func (s *simplicial) pivots() pivotSequence {
	return pivotSequence{order: s.Order, inverse: s.inverse}
}
