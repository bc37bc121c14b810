package ipopt

import (
	"errors"
	"slices"

	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/sparse"
)

// hookOptions send IPOPT's linear systems to linearSolver, which scales and refines them itself.
var hookOptions = map[string]string{
	"linear_solver": "ma27", "linear_system_scaling": "none", "min_refinement_steps": "0",
	"ma27_pivtol": "1e-8", "ma27_pivtolmax": "0.1",
}

const (
	// staticThreshold is ma27_pivtol. A higher one is IPOPT asking for better solutions.
	staticThreshold = 1e-8
	// leastThreshold covers that and IPOPT's first raise, so one analysis serves both.
	leastThreshold = 2e-6
	// The shifts keep static pivots away from zero; refinement takes them out again.
	variableShift, rowShift = 1e-9, -1e-10
	// refined is a little below the residual ratio that IPOPT accepts.
	refined = 5e-11
	// nullPivot is low because IPOPT's barrier terms make true pivots span many decades.
	nullPivot = 1e-20
	// keptSystems bounds the patterns remembered when changing bounds keep making new ones.
	keptSystems = 4
)

// linearSolver gives IPOPT package kkt in place of MA27. It uses static pivots until
// IPOPT finds a solution too inexact, and pivots for stability from then on.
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
	duals      int
	shift      []float64
	factor     *kkt.Factorization
	threshold  float64
}

// begin prepares for a solve.
func (l *linearSolver) begin() {
	l.systems, l.ran = slices.Delete(l.systems, 0, max(len(l.systems)-keptSystems, 0)), kkt.Go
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
	s := &system{rows: slices.Clone(rows), cols: slices.Clone(cols), duals: min(l.duals, n)}
	if s.matrix, s.slots, err = sparse.Compress(n, n, i, j); err != nil {
		return 0, err
	}
	s.shift = slices.Concat(slices.Repeat([]float64{variableShift}, n-s.duals), slices.Repeat([]float64{rowShift}, s.duals))
	l.systems = append(l.systems, s)
	return len(l.systems) - 1, nil
}

func (l *linearSolver) Factor(matrix int, values []float64, threshold float64) (negative, zero int, err error) {
	s := l.systems[matrix]
	if wanted := min(max(threshold, leastThreshold), 0.5); wanted != s.threshold {
		settings := kkt.Settings{Backend: l.backend, Duals: s.duals, PairRows: true, Threshold: wanted, Tiny: nullPivot}
		if s.factor, err = kkt.Analyse(s.matrix, settings); err != nil {
			return 0, 0, err
		}
		s.threshold = wanted
	}
	sums := s.matrix.Values
	clear(sums)
	for k, slot := range s.slots {
		sums[slot] += values[k]
	}
	if threshold <= staticThreshold {
		// Too few negative pivots mean dependent rows or rounding, which pivoting tells apart.
		s.factor.SetPivoting(false)
		if inertia, err := s.factor.Factor(sums, s.shift); err == nil && inertia.Zero == 0 && inertia.Negative >= s.duals {
			if ran := s.factor.Backend(); ran != kkt.Go {
				l.ran = ran
			}
			return inertia.Negative, 0, nil
		}
	}
	s.factor.SetPivoting(true)
	inertia, err := s.factor.Factor(sums, nil)
	if errors.Is(err, kkt.ErrNotFinite) {
		return 0, 1, nil // IPOPT regularises a singular matrix, and gives up if that does not help
	}
	return inertia.Negative, inertia.Zero, err
}

func (l *linearSolver) Solve(matrix int, x []float64) error {
	_, err := l.systems[matrix].factor.SolveRefined(x, x, refined) // IPOPT judges the result
	return err
}
