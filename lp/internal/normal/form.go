package normal

import "slices"

// former computes the columns from first to end-1 of A_S Θ A_S' + R, on one thread.
type former struct {
	first, end int
	sum        []float64
	// next[j] is where the current row lies in column j, and start where the first does.
	start, next []int32
}

// divideForming gives each thread about the same number of products.
func (s *System) divideForming() {
	a, count := s.a, max(1, min(s.threads, int(s.formFlops/(Millisecond/2))))
	next := make([]int32, a.Cols)
	for j := range next {
		next[j] = int32(a.ColPtr[j])
	}
	products := 0.0
	for i := 0; i < a.Rows || i == 0; i++ {
		// formFlops counts each product twice.
		if made := len(s.formers); made < count && 2*products >= s.formFlops*float64(made)/float64(count) {
			s.formers = append(s.formers, &former{first: i, end: i, sum: make([]float64, a.Rows), start: slices.Clone(next), next: make([]int32, a.Cols)})
		}
		if i == a.Rows {
			break
		}
		s.formers[len(s.formers)-1].end++
		for _, j := range s.cols[s.rowPtr[i]:s.rowPtr[i+1]] {
			products += float64(a.ColPtr[j+1] - int(next[j]))
			next[j]++
		}
	}
}

func (f *former) form(s *System, r []float64, share float64) {
	a, sum := s.a, f.sum
	copy(f.next, f.start)
	for i := f.first; i < f.end; i++ {
		for _, j := range s.cols[s.rowPtr[i]:s.rowPtr[i+1]] {
			rows := a.RowIdx[f.next[j]:a.ColPtr[j+1]]
			values := a.Values[f.next[j]:][:len(rows)]
			weight := s.theta[j] * values[0]
			for e, row := range rows {
				sum[row] += weight * values[e]
			}
			f.next[j]++
		}
		sum[i] = (sum[i] + r[i]) * (1 + share)
		rows, values := s.lower.Column(i)
		for k, row := range rows {
			if row < len(sum) {
				values[k], sum[row] = sum[row], 0
			}
		}
	}
}
