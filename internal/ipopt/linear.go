package ipopt

import (
	"errors"
	"math"
	"slices"

	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/sparse"
)

// hookOptions send IPOPT's linear systems to linearSolver. The pivot thresholds are
// those that IPOPT gives MUMPS.
var hookOptions = map[string]string{
	"linear_solver": "ma27", "linear_system_scaling": "none", "ma27_pivtol": "1e-6", "ma27_pivtolmax": "0.1",
}

const (
	// firstThreshold is ma27_pivtol. A higher one is IPOPT asking for better solutions.
	firstThreshold = 1e-6
	// trusted is the relative residual of a trial solve up to which static pivots
	// are taken to have given the right inertia, and solutions that IPOPT can refine.
	trusted = 1e-7
	// nullPivot is low because IPOPT's barrier terms make true pivots span many decades.
	nullPivot = 1e-20
	// keptSystems bounds the patterns remembered when changing bounds keep making new ones.
	keptSystems = 4
)

// linearSolver gives IPOPT package kkt in place of MA27. It tries static pivots,
// tests the factor, and pivots for stability if that fails.
type linearSolver struct {
	backend, ran kkt.Backend
	duals        int
	systems      []*system
}

// system is one pattern with its factor.
type system struct {
	rows, cols []int32 // as IPOPT gave them
	slots      []int
	matrix     *sparse.Matrix
	factor     *kkt.Factorization
	threshold  float64
	trial, x   []float64
	// After a failure of static pivots, so many factorisations skip them.
	skip, backoff int
}

// begin forgets all but the orderings, so that a solve does not depend on earlier ones.
func (l *linearSolver) begin() {
	l.systems, l.ran = slices.Delete(l.systems, 0, max(len(l.systems)-keptSystems, 0)), kkt.Go
	for _, s := range l.systems {
		s.skip, s.backoff = 0, 0
	}
}

func (l *linearSolver) Analyse(n int, rows, cols []int32) (matrix int, err error) {
	for k, s := range l.systems {
		if s.matrix.Cols == n && slices.Equal(s.rows, rows) && slices.Equal(s.cols, cols) {
			return k, nil
		}
	}
	i, j := make([]int, len(rows)), make([]int, len(rows))
	for k := range rows {
		i[k], j[k] = int(max(rows[k], cols[k])-1), int(min(rows[k], cols[k])-1)
	}
	s := &system{rows: slices.Clone(rows), cols: slices.Clone(cols), trial: make([]float64, n), x: make([]float64, n)}
	if s.matrix, s.slots, err = sparse.Compress(n, n, i, j); err != nil {
		return 0, err
	}
	for k := range s.trial {
		s.trial[k] = math.Sin(float64(k + 1)) // any vector without structure
	}
	l.systems = append(l.systems, s)
	return len(l.systems) - 1, nil
}

func (l *linearSolver) Factor(matrix int, values []float64, threshold float64) (negative, zero int, err error) {
	s := l.systems[matrix]
	if threshold != s.threshold {
		s.factor, err = kkt.Analyse(s.matrix, kkt.Settings{
			Backend: l.backend, Duals: min(l.duals, s.matrix.Cols), PairRows: true, Threshold: min(threshold, 0.5), Tiny: nullPivot,
		})
		if err != nil {
			return 0, 0, err
		}
		s.threshold = threshold
	}
	clear(s.matrix.Values)
	for k, slot := range s.slots {
		s.matrix.Values[slot] += values[k]
	}
	if inertia, ok := s.tryStatic(); ok {
		if ran := s.factor.Backend(); ran != kkt.Go {
			l.ran = ran
		}
		return inertia.Negative, 0, nil
	}
	s.factor.SetPivoting(true)
	inertia, err := s.factor.Factor(s.matrix.Values, nil)
	if errors.Is(err, kkt.ErrNotFinite) {
		return 0, 1, nil // IPOPT regularises a singular matrix, and gives up if that does not help
	}
	return inertia.Negative, inertia.Zero, err
}

func (s *system) tryStatic() (kkt.Inertia, bool) {
	if s.skip--; s.skip >= 0 || s.threshold > firstThreshold {
		return kkt.Inertia{}, false
	}
	s.factor.SetPivoting(false)
	inertia, err := s.factor.Factor(s.matrix.Values, nil)
	if err == nil && inertia.Zero == 0 {
		if residual, err := s.factor.SolveRefined(s.x, s.trial, math.Inf(1)); err == nil && residual <= trusted {
			s.backoff = 0
			return inertia, true
		}
	}
	s.skip, s.backoff = s.backoff, 2*s.backoff+1
	return inertia, false
}

func (l *linearSolver) Solve(matrix int, x []float64) error {
	return l.systems[matrix].factor.Solve(x, x)
}
