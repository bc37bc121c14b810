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
	"slices"
	"sync"

	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/sparse"
)

// System is the analysed system of one matrix.
type System struct {
	a *sparse.Matrix
	// The eliminated columns: their pattern by rows, and their values for products.
	rowPtr, cols     []int32
	byRows, byCols   *sliced
	theta, minusOnes []float64

	limit     int // the greatest length of an eliminated column
	kept      []int
	keptPivot []float64 // -1/Θ
	lower     *sparse.Matrix
	factor    *kkt.Factorization
	formFlops float64
	work      []float64
	next      []int
	threads   int
	formers   []*former
}

// Flops returns the operations in one Factor.
func (s *System) Flops() float64 { return s.factor.Flops() + s.formFlops }

// SolveCost returns the operations in one Solve, which serve as a unit of time.
func (s *System) SolveCost() float64 { return 4 * float64(s.factor.Nonzeros()+len(s.cols)+s.a.Cols) }

// denseSpeedUp is how much faster an operation of a factorisation is than one of a solve.
const denseSpeedUp = 8

// FactorCost estimates the time of one Factor in that unit.
func (s *System) FactorCost() float64 {
	const perNonzero = 20
	return s.factor.Flops()/denseSpeedUp + perNonzero*float64(s.factor.Nonzeros()) + 2*s.formFlops
}

// Nonzeros returns the size of the factor.
func (s *System) Nonzeros() int { return s.factor.Nonzeros() }

// Backend returns the back end that factors.
func (s *System) Backend() kkt.Backend { return s.factor.Backend() }

// Stabilise makes later factorisations choose their pivots, if there are kept
// columns. Without them the matrix is definite, and any order is stable.
func (s *System) Stabilise() { s.factor.SetPivoting(len(s.kept) > 0) }

// Close releases the factor.
func (s *System) Close() { s.factor.Close() }

// Factor factors the system for the diagonals theta, which must then stay as it is,
// and r. Each pivot of a row
// first grows by the given share of itself, which makes dependent rows harmless.
// It returns the number of pivots that were lost to rounding even so.
func (s *System) Factor(theta, r []float64, share float64) (lost int, err error) {
	if s.lower.Values == nil {
		s.allocate()
	}
	s.theta = theta
	if len(s.formers) == 1 {
		s.formers[0].form(s, r, share)
	} else {
		var group sync.WaitGroup
		for _, f := range s.formers {
			group.Go(func() { f.form(s, r, share) })
		}
		group.Wait()
	}
	s.fillKept(theta)
	inertia, err := s.factor.Factor(s.lower.Values, nil)
	return inertia.Zero, err
}

// allocate makes what only a system that is factored needs.
func (s *System) allocate() {
	a := s.a
	s.lower.Values = make([]float64, len(s.lower.RowIdx))
	s.keptPivot, s.work, s.minusOnes = make([]float64, len(s.kept)), make([]float64, a.Rows+len(s.kept)), slices.Repeat([]float64{-1}, a.Rows)
	s.byCols = newSliced(a.Cols, func(j int) int {
		if length := a.ColPtr[j+1] - a.ColPtr[j]; length <= s.limit {
			return length
		}
		return 0
	}, func(j int, put func(int32, float64)) {
		rows, values := a.Column(j)
		for k, i := range rows {
			put(int32(i), values[k])
		}
	})
	s.divideForming()
	values := make([]float64, len(s.cols))
	copy(s.next, a.ColPtr)
	for k, j := range s.cols {
		values[k] = a.Values[s.next[j]]
		s.next[j]++
	}
	s.byRows = newSliced(a.Rows, func(i int) int { return int(s.rowPtr[i+1] - s.rowPtr[i]) }, func(i int, put func(int32, float64)) {
		for k := s.rowPtr[i]; k < s.rowPtr[i+1]; k++ {
			put(s.cols[k], values[k])
		}
	})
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
	for i, value := range g {
		rhs[i] = -value
	}
	s.byRows.subtractProduct(rhs[:m], s.minusOnes, u)
	for k, j := range s.kept {
		rhs[m+k] = s.keptPivot[k] * u[j]
	}
	if err := s.factor.Solve(rhs, rhs); err != nil {
		return err
	}
	for k, j := range s.kept {
		u[j] = rhs[m+k]
	}
	s.byCols.subtractProduct(u, s.theta, rhs)
	copy(g, rhs[:m])
	return nil
}
