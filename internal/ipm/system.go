package ipm

import (
	"errors"
	"math"

	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/sparse"
)

// Static pivots need a matrix that is nearly quasi-definite. These shifts are in the
// factor only, and refinement removes them. Larger ones slow it; smaller ones let the
// factor grow.
const (
	variableShift = 1e-9
	rowShift      = -1e-10
)

// Relative residuals of a solve: what refinement aims at, what makes static pivots give
// way to pivoting, and what makes a matrix count as singular.
const (
	refinedResidual  = 1e-10
	staticResidual   = 1e-7
	singularResidual = 1e-5
)

// System is the Newton system
//
//	[ H + Diagonal + dw I    Jᵀ   ] Solution = RHS.
//	[         J            -dc I  ]
//
// It starts on static pivots, and turns to pivoting when they prove inaccurate.
type System struct {
	J, H                    *sparse.Matrix
	Diagonal, RHS, Solution []float64
	// K is the lower triangle as last assembled. A column's first entry is its diagonal.
	K *sparse.Matrix
	// Err is the first error of the factorisation that other values cannot cure.
	Err error

	backend  kkt.Backend
	factor   *kkt.Factorization
	shift    []float64
	pivoting bool
}

// Assemble fills K.
func (k *System) Assemble(dw, dc float64) {
	n, m := k.J.Cols, k.J.Rows
	if k.K == nil {
		k.K = saddlePattern(k.H, k.J)
	}
	values, at := k.K.Values, 0
	for j := range n {
		diagonal := at
		for _, v := range k.H.Values[k.H.ColPtr[j]:k.H.ColPtr[j+1]] {
			values[at] = v
			at++
		}
		for _, v := range k.J.Values[k.J.ColPtr[j]:k.J.ColPtr[j+1]] {
			values[at] = v
			at++
		}
		values[diagonal] += k.Diagonal[j] + dw
	}
	for i := range m {
		values[at+i] = -dc
	}
}

func saddlePattern(h, jacobian *sparse.Matrix) *sparse.Matrix {
	n, m := jacobian.Cols, jacobian.Rows
	k := &sparse.Matrix{
		Rows: n + m, Cols: n + m, ColPtr: make([]int, 1, n+m+1),
		RowIdx: make([]int, 0, len(h.RowIdx)+len(jacobian.RowIdx)+m),
	}
	for j := range n {
		rows, _ := h.Column(j)
		k.RowIdx = append(k.RowIdx, rows...)
		rows, _ = jacobian.Column(j)
		for _, i := range rows {
			k.RowIdx = append(k.RowIdx, n+i)
		}
		k.ColPtr = append(k.ColPtr, len(k.RowIdx))
	}
	for i := range m {
		k.RowIdx = append(k.RowIdx, n+i)
		k.ColPtr = append(k.ColPtr, len(k.RowIdx))
	}
	k.Values = make([]float64, len(k.RowIdx))
	return k
}

// Factor assembles and factors K. A matrix that cannot be factored counts as singular.
func (k *System) Factor(dw, dc float64) kkt.Inertia {
	k.Assemble(dw, dc)
	failed := kkt.Inertia{Zero: len(k.RHS) + 1}
	if k.factor == nil {
		if k.factor, k.Err = kkt.Analyse(k.K, kkt.Settings{Backend: k.backend, Duals: k.J.Rows, PairRows: true}); k.Err != nil {
			return failed
		}
		k.shift = StaticShift(k.J.Cols, k.J.Rows)
	}
	shift := k.shift
	if k.factor.SetPivoting(k.pivoting); k.pivoting {
		shift = nil
	}
	inertia, err := k.factor.Factor(k.K.Values, shift)
	if err != nil {
		k.fail(err)
		return failed
	}
	return inertia
}

// StaticShift returns the shift for static pivots on n variables and m rows.
func StaticShift(n, m int) []float64 {
	shift := make([]float64, n+m)
	for j := range shift {
		if shift[j] = variableShift; j >= n {
			shift[j] = rowShift
		}
	}
	return shift
}

func (k *System) fail(err error) {
	if k.Err == nil && !errors.Is(err, kkt.ErrNotFinite) {
		k.Err = err
	}
}

// Factorization returns the latest factor.
func (k *System) Factorization() *kkt.Factorization { return k.factor }

// Backend returns the back end that made the latest factor, or the one that was asked for.
func (k *System) Backend() kkt.Backend {
	switch {
	case k.factor != nil:
		return k.factor.Backend()
	case k.backend == kkt.Auto:
		return kkt.Go
	}
	return k.backend
}

// SetPivoting chooses how the next matrices are factored, and reports whether that is a change.
func (k *System) SetPivoting(on bool) bool {
	changed := k.pivoting != on
	k.pivoting = on
	return changed
}

// solve solves with refinement, and reports whether the solution is accurate.
func (k *System) solve(dst, rhs []float64) bool {
	size := MaxAbs(rhs)
	residual, err := k.factor.SolveRefined(dst, rhs, refinedResidual)
	k.fail(err)
	if size == 0 {
		return err == nil
	}
	return Accurate(residual*size, size, MaxAbs(dst), k.pivoting)
}

// Accurate judges a solve by the norms of its residual, right-hand side and solution.
// A large solution excuses a large residual, up to a point.
func Accurate(residual, rhs, solution float64, pivoting bool) bool {
	limit := staticResidual
	if pivoting {
		limit = singularResidual
	}
	return residual <= limit*(rhs+min(solution, 1e6*rhs))
}

func (k *System) close() {
	if k.factor != nil {
		k.factor.Close()
	}
}

// Regularization chooses the shift dw that gives a Newton system the inertia of a minimum.
type Regularization struct{ Last float64 }

// maxRegularization is where steps have become too short to matter.
const maxRegularization = 1e30

// Next returns the shift to try after dw has failed, and false when there is none:
// first a third of the last one that worked, then ever larger ones.
func (r *Regularization) Next(dw float64) (float64, bool) {
	switch {
	case dw == 0 && r.Last == 0:
		dw = 1e-4
	case dw == 0:
		dw = max(1e-20, r.Last/3)
	case r.Last == 0 || dw > 1e5*r.Last:
		dw *= 100
	default:
		dw *= 8
	}
	return dw, dw < maxRegularization
}

// Accept records a shift that worked.
func (r *Regularization) Accept(dw float64) {
	if dw > 0 {
		r.Last = dw
	}
}

// RowRegularization returns the shift dc for dependent rows.
func RowRegularization(mu float64) float64 { return 1e-8 * math.Pow(mu, 0.25) }
