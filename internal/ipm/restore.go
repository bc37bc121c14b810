package ipm

import (
	"context"
	"math"
	"slices"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/sparse"
)

const (
	// violationCost is the weight ρ of the violation in restoration.
	violationCost = 1000
	// restoredShare of the violation may remain when restoration hands back.
	restoredShare = 0.9
	// maxRescues bounds the failed searches that restoration has nothing to offer for.
	maxRescues = 10
	// largestEstimate is the size above which estimated multipliers do more harm than good.
	largestEstimate = 1000
)

// restorer is the model, and holds the solver, of feasibility restoration:
//
//	minimise ρ Σ(p + n) + √mu |D(w - w₀)|²/2  subject to  C(w) - p + n = 0,  p, n >= 0,
//
// with D = 1/max(1, |w₀|). Its variables are w, p and n, in that order.
type restorer struct {
	*Solver
	outer *Solver
}

func (r *restorer) Bounds() (lower, upper []float64) {
	lower, upper = r.outer.model.Bounds()
	extra := 2 * len(r.outer.Y)
	return slices.Concat(lower, make([]float64, extra)), slices.Concat(upper, slices.Repeat([]float64{math.Inf(1)}, extra))
}

func (r *restorer) Patterns() (jacobian, hessian *sparse.Matrix, exact bool) {
	n, m := len(r.outer.W), len(r.outer.Y)
	widen := func(from *sparse.Matrix, rows int, row func(k int) int) *sparse.Matrix {
		to := &sparse.Matrix{Rows: rows, Cols: n + 2*m, ColPtr: slices.Clone(from.ColPtr), RowIdx: slices.Clone(from.RowIdx)}
		for k := range 2 * m {
			to.RowIdx = append(to.RowIdx, row(k))
			to.ColPtr = append(to.ColPtr, len(to.RowIdx))
		}
		to.Values = make([]float64, len(to.RowIdx))
		return to
	}
	return widen(r.outer.J, m, func(k int) int { return k % m }),
		widen(r.outer.H, n+2*m, func(k int) int { return n + k }), r.outer.secant == nil
}

func (r *restorer) Values(c, w []float64) (f float64) {
	n, m := len(r.outer.W), len(c)
	if !finite(r.outer.model.Values(c, w[:n])) {
		return math.NaN()
	}
	for i := range c {
		c[i] += w[n+m+i] - w[n+i]
		f += violationCost * (w[n+i] + w[n+m+i])
	}
	return f
}

func (r *restorer) Derivatives(gradient, jacobian, w []float64) {
	n, m, stored := len(r.outer.W), len(r.outer.Y), len(r.outer.J.Values)
	r.outer.model.Derivatives(gradient[:n], jacobian[:stored], w[:n])
	clear(gradient[:n])
	for i := range m {
		gradient[n+i], gradient[n+m+i] = violationCost, violationCost
		jacobian[stored+i], jacobian[stored+m+i] = -1, 1
	}
}

func (r *restorer) Hessian(values, w []float64, _ float64, y []float64) {
	r.outer.model.Hessian(values[:len(r.outer.H.Values)], w[:len(r.outer.W)], 0, y)
}

func (r *restorer) weigh() {
	for j, centre := range r.Pull.Centre {
		r.Pull.Weight[j] = math.Sqrt(r.Mu) / max(1, centre*centre)
	}
}

// begin starts restoration at the outer iterate.
func (r *restorer) begin() {
	r.Forget()
	r.Mu, r.Iterations = max(r.outer.Mu, MaxAbs(r.outer.C)), r.outer.Iterations
	copy(r.W, r.outer.W)
	copy(r.Pull.Centre, r.outer.W)
	r.weigh()
	for k, z := range r.outer.Z {
		r.Z[k] = min(z, violationCost)
	}
	clear(r.Y)
	r.balance()
}

// balance gives p and n their best values for the current w, which makes the point feasible.
func (r *restorer) balance() {
	n, m := len(r.outer.W), len(r.outer.Y)
	r.outer.model.Values(r.C, r.W[:n])
	z, half := r.Z[len(r.outer.Z):], r.Mu/(2*violationCost)
	for i, c := range r.C {
		small := half + half*half/(math.Hypot(half, c/2)+math.Abs(c/2))
		p, q := small+max(c, 0), small+max(-c, 0)
		r.W[n+i], r.W[n+m+i], z[i], z[m+i] = p, q, r.Mu/p, r.Mu/q
	}
	r.Evaluate()
}

// minimiseViolation runs restoration from the iterate until enough holds of a point's
// violation and barrier objective, or the violation is locally least. It moves the
// iterate there, and reports whether enough held.
func (s *Solver) minimiseViolation(ctx context.Context, goal Goal, enough func(merit) bool) (Outcome, bool) {
	if s.restorer == nil {
		s.restorer = &restorer{outer: s}
		s.restorer.Solver = NewSolver(s.restorer, s.backend)
		all := make([]int, len(s.W))
		for j := range all {
			all[j] = j
		}
		s.restorer.Pull = NewPull(all)
	}
	r, done := s.restorer, false
	r.begin()
	goal.Mu, goal.Solved = 0, func() bool { return r.Errors(1).At(0) <= goal.Tolerance }
	goal.early = func() bool {
		if r.Iterations == s.Iterations {
			return false
		}
		copy(s.W, r.W)
		s.F = s.model.Values(s.C, s.W)
		if goal.Restoring != nil {
			goal.Restoring(r.Iterations)
		}
		theta, phi := s.Merit()
		done = enough(merit{theta, phi})
		return done
	}
	outcome := r.Run(ctx, goal)
	copy(s.W, r.W)
	s.Iterations = max(s.Iterations, r.Iterations-1)
	if r.System.Err != nil {
		s.System.Err = r.System.Err
	}
	return outcome, done
}

// restore follows a failed step. It returns the zero outcome if the run can go on.
func (r *run) restore(ctx context.Context, haveStep bool) Outcome {
	ls := &r.search
	ls.watch.left = 0
	inner, restoring := r.model.(*restorer)
	if restoring || MaxAbs(r.C) <= 1e-2*r.goal.Tolerance || r.System.Err != nil {
		if restoring && r.rescues < maxRescues {
			r.rescues++
			inner.balance()
			ls.Clear()
			return Outcome{}
		}
		return r.rescue(haveStep)
	}

	theta, phi := r.Merit()
	ls.Begin(theta, phi, 0)
	ls.augment()
	r.save(&ls.previous, &r.Iterate)
	goal := r.goal
	goal.Tolerance = min(goal.Tolerance, 1e-8)
	outcome, restored := r.minimiseViolation(ctx, goal, func(trial merit) bool {
		return trial.theta <= restoredShare*theta && finite(trial.phi) && ls.improves(trial) && !ls.dominated(trial)
	})
	r.resumeFrom(ls.previous.W)
	if !r.Evaluate() {
		r.Undo()
		return Outcome{distopt.Failed, "the derivatives are not finite at the point that restored feasibility"}
	}
	switch {
	case restored:
		return Outcome{}
	case outcome.Status != distopt.Optimal && outcome.Status != distopt.Failed:
		return outcome
	case MaxAbs(r.C) <= 100*r.goal.Tolerance && r.rescues < maxRescues:
		r.rescues++
		ls.Clear()
		return Outcome{}
	case outcome.Status == distopt.Optimal && MaxAbs(r.C) > 100*r.goal.Tolerance:
		return Outcome{distopt.LocallyInfeasible, "no small step lessens the violation of the constraints"}
	}
	return Outcome{distopt.Failed, "the search for a feasible point made no progress"}
}

// rescue follows a failed step at a feasible point, where rounding in the objective or
// a stale filter is the likely cause.
func (r *run) rescue(haveStep bool) Outcome {
	r.rescues++
	r.search.Clear()
	if r.secant.reset() && r.rescues <= maxRescues || haveStep && r.rescues <= maxRescues && r.fullStep() {
		return Outcome{}
	}
	return Outcome{distopt.Failed, "no step improves the point: the derivatives may be wrong, or the tolerance too tight"}
}

// resumeFrom gives the multipliers values that suit a move from the old point to the current one.
func (s *Solver) resumeFrom(old []float64) {
	clear(s.Y)
	alpha := 1.0
	for k := range s.bounds {
		b := &s.bounds[k]
		s.Step.Z[k] = (s.Mu - s.Z[k]*b.distance(s.W)) / b.distance(old)
		if s.Step.Z[k] < 0 {
			alpha = min(alpha, -0.99*s.Z[k]/s.Step.Z[k])
		}
	}
	for k, dz := range s.Step.Z {
		s.Z[k] += alpha * dz
	}
	if MaxAbs(s.Z) > largestEstimate {
		fill(s.Z, 1)
	}
	s.secant.reset()
}

// Restore looks for a point that meets the constraints to the tolerance, whatever its
// objective. It returns Optimal if it finds one, and LocallyInfeasible if there is none nearby.
func (s *Solver) Restore(ctx context.Context, tolerance float64, maxIterations int) distopt.Status {
	start := slices.Clone(s.W)
	goal := Goal{Tolerance: min(tolerance, 1e-8), MaxIterations: s.Iterations + maxIterations}
	outcome, found := s.minimiseViolation(ctx, goal, func(merit) bool { return MaxAbs(s.C) <= tolerance })
	s.resumeFrom(start)
	if !s.Evaluate() {
		copy(s.W, start)
		s.Evaluate()
		return distopt.Failed
	}
	if outcome.Status == distopt.Optimal && !found && MaxAbs(s.C) > tolerance {
		return distopt.LocallyInfeasible
	}
	return outcome.Status
}

func fill(dst []float64, value float64) {
	for i := range dst {
		dst[i] = value
	}
}
