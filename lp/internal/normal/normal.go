// Package normal solves the linear system at the heart of the interior and the
// consensus method: for diagonal Θ >= 0 and R >= 0, find x and λ with
//
//	x = u - Θ A'λ,   A x - R λ = g.
//
// Eliminating x leaves the normal equations (A Θ A' + R) λ = A u - g. Columns K
// that would fill that matrix are kept as unknowns, which gives the
// quasi-definite system
//
//	[ A_S Θ A_S' + R   -A_K   ] [ λ   ]   [ A_S u_S - g ]
//	[ -A_K'            -Θ_K⁻¹ ] [ x_K ] = [ -Θ_K⁻¹ u_K  ]
//
// in which S are the other columns.
package normal

import (
	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/sparse"
)

// System is the analysed system of one matrix.
type System struct {
	a *sparse.Matrix
	// The eliminated columns by rows, with Θ applied in weighted.
	rowPtr, cols     []int32
	values, weighted []float64

	kept      []int
	keptPivot []float64 // -1/Θ
	lower     *sparse.Matrix
	factor    *kkt.Factorization
	formFlops float64
	work      []float64
	next      []int
}

// Flops returns the operations in one Factor.
func (s *System) Flops() float64 { return s.factor.Flops() + s.formFlops }

// SolveFlops returns the operations in one Solve.
func (s *System) SolveFlops() float64 { return 4 * float64(s.factor.Nonzeros()+len(s.cols)+s.a.Cols) }

// Nonzeros returns the size of the factor.
func (s *System) Nonzeros() int { return s.factor.Nonzeros() }

// Backend returns the back end that factors.
func (s *System) Backend() kkt.Backend { return s.factor.Backend() }

// Stabilise makes later factorisations choose their pivots, if there are kept
// columns. Without them the matrix is definite, and any order is stable.
func (s *System) Stabilise() { s.factor.SetPivoting(len(s.kept) > 0) }

// Close releases the factor.
func (s *System) Close() { s.factor.Close() }

// Factor factors the system for the diagonals theta and r. Each pivot of a row
// first grows by the given share of itself, which makes dependent rows harmless.
// It returns the number of pivots that were lost to rounding even so.
func (s *System) Factor(theta, r []float64, share float64) (lost int, err error) {
	if s.lower.Values == nil {
		s.lower.Values = make([]float64, len(s.lower.RowIdx))
	}
	for k, j := range s.cols {
		s.weighted[k] = theta[j] * s.values[k]
	}
	m, sum := s.a.Rows, s.work
	clear(sum)
	copy(s.next, s.a.ColPtr)
	for i := range m {
		s.addRowProducts(sum, i)
		sum[i] = (sum[i] + r[i]) * (1 + share)
		rows, values := s.lower.Column(i)
		for k, row := range rows {
			if row < m {
				values[k], sum[row] = sum[row], 0
			}
		}
	}
	s.fillKept(theta)
	inertia, err := s.factor.Factor(s.lower.Values, nil)
	return inertia.Zero, err
}

// addRowProducts adds column i of A_S Θ A_S', from the diagonal down, to sum.
// next[j] is where row i lies in column j.
func (s *System) addRowProducts(sum []float64, i int) {
	for k := s.rowPtr[i]; k < s.rowPtr[i+1]; k++ {
		j, weight := s.cols[k], s.weighted[k]
		rows := s.a.RowIdx[s.next[j]:s.a.ColPtr[j+1]]
		values := s.a.Values[s.next[j]:][:len(rows)]
		for e, row := range rows {
			sum[row] += weight * values[e]
		}
		s.next[j]++
	}
}

// fillKept writes -A_K, which ends the columns of the lower triangle, and -1/Θ_K.
func (s *System) fillKept(theta []float64) {
	const leastTheta = 1e-100 // stands for the 0 of a fixed column
	m := s.a.Rows
	end := s.next[:m]
	copy(end, s.lower.ColPtr[1:])
	for k := len(s.kept) - 1; k >= 0; k-- {
		rows, values := s.a.Column(s.kept[k])
		for e, i := range rows {
			end[i]--
			s.lower.Values[end[i]] = -values[e]
		}
		s.keptPivot[k] = -1 / max(theta[s.kept[k]], leastTheta)
		s.lower.Values[s.lower.ColPtr[m+k]] = s.keptPivot[k]
	}
}

// Solve replaces u by x and g by λ. It does not allocate.
func (s *System) Solve(u, g []float64) error {
	m, rhs := s.a.Rows, s.work
	for i := range g {
		cols := s.cols[s.rowPtr[i]:s.rowPtr[i+1]]
		values, sum := s.values[s.rowPtr[i]:][:len(cols)], -g[i]
		for k, j := range cols {
			sum += values[k] * u[j]
		}
		rhs[i] = sum
	}
	for k, j := range s.kept {
		rhs[m+k] = s.keptPivot[k] * u[j]
	}
	if err := s.factor.Solve(rhs, rhs); err != nil {
		return err
	}
	for k, j := range s.kept {
		u[j] = rhs[m+k]
	}
	for i, lambda := range rhs[:m] {
		cols := s.cols[s.rowPtr[i]:s.rowPtr[i+1]]
		weighted := s.weighted[s.rowPtr[i]:][:len(cols)]
		for k, j := range cols {
			u[j] -= weighted[k] * lambda
		}
		g[i] = lambda
	}
	return nil
}
