package aladin

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/distopt/distopt/internal/coupled"
	"github.com/distopt/distopt/internal/ipm"
	"github.com/distopt/distopt/internal/tune"
	"github.com/distopt/distopt/sparse"
)

// growing is a penalty that rises after each full step.
type growing struct{ value, factor, limit float64 }

func (g *growing) grow() { g.value = max(g.value, min(g.value*g.factor, g.limit)) }

// activeSet is ALADIN as Houska, Frasch and Diehl state it. A round is
//
//  1. x_i = argmin f_i + λᵀA_i x + ρ |x - z_i|²_Σ/2 subject to the block's constraints;
//  2. stop if |Σ A_i x_i - B|, |x - z| and the stationarity error are small;
//  3. take the gradient g_i, a Hessian H_i ≻ 0, and the active constraints' Jacobian C_i;
//  4. minimise Σ (dᵀH_i d/2 + g_iᵀd) + λᵀs + μ|s|²/2 subject to Σ A_i (x_i + d_i) = B + s
//     and C_i d_i = 0, which gives the multiplier λ_QP;
//  5. z += α₁ (x - z) + α₂ d and λ += α₃ (λ_QP - λ); after a full step, raise ρ and μ.
type activeSet struct {
	proximals
	*ActiveSetSettings
	models  []*model
	system  *coupled.System
	rho, mu growing
	cycles  cycleDetector
	// caution multiplies the floor of the Hessians, and so shortens the steps.
	caution float64
	// violationWeight is the L1 merit function's.
	violationWeight float64
}

func newActiveSet(s *Solver) method {
	m := &activeSet{ActiveSetSettings: &s.settings.ActiveSet, models: make([]*model, len(s.blocks))}
	m.proximals = newProximals(s, func(i int) (sigma *sparse.Matrix, err error) {
		if m.models[i], err = newModel(s.blocks[i], &s.settings); err != nil {
			return nil, err
		}
		return m.newSigma(i, s.blocks[i])
	})
	if s.links.Err() != nil {
		return nil
	}
	systems := make([]*ipm.System, len(s.blocks))
	for i, model := range m.models {
		systems[i] = model.system
	}
	m.system = s.newSystem(systems)
	return m
}

func (m *activeSet) begin(warm bool, saved []float64) {
	m.restart(warm)
	scale := m.objectiveScale
	m.rho = growing{cmp.Or(m.Rho*scale, tune.F("RHO", 1e3)), cmp.Or(m.RhoGrowth, tune.F("RG", 1.05)), cmp.Or(m.RhoMax*scale, tune.F("RM", 1e7))}
	m.mu = growing{cmp.Or(m.Mu*scale, tune.F("MU", 1e4)), cmp.Or(m.MuGrowth, tune.F("MG", 1.05)), cmp.Or(m.MuMax*scale, tune.F("MM", 1e10))}
	if saved != nil {
		m.rho.value, m.mu.value = saved[0]*scale, saved[1]*scale
	}
	m.cycles, m.caution, m.violationWeight = cycleDetector{}, 1, 0
	for i, model := range m.models {
		model.forget(warm)
		m.resetSigma(i)
	}
	if m.EstimateLambda && !warm {
		m.estimateLambda()
	}
}

func (m *activeSet) localStep(ctx context.Context) { m.solve(ctx, m.rho.value) }

// distance returns |x - z|, relative to x, and the scaled gaps.
func (m *activeSet) distance() (moved, gap float64) {
	var worst [2]float64
	m.links.Reduce(worst[:], 0, func(i int, v []float64) {
		l := m.locals[i]
		for j, x := range l.form.X(l.W) {
			v[0] = max(v[0], math.Abs(x-l.centre[j])/max(1, math.Abs(x)))
		}
		v[1] = ipm.MaxAbs(l.gap)
	})
	return worst[0], worst[1]
}

func (m *activeSet) settled() bool {
	moved, gap := m.distance()
	return max(moved, gap) <= m.settings.Tolerance
}

func (m *activeSet) coordinate(ctx context.Context) ipm.Outcome {
	if unbounded, outcome := m.trouble(); unbounded || outcome.Status != "" {
		m.rho.value *= 10
		return outcome
	}
	m.links.Each(func(i int) error { m.models[i].findActive(cmp.Or(m.Margin, 1e-6)); return nil })
	m.watchCycles()
	floor := m.floor()
	m.links.Each(func(i int) error { return m.models[i].build(floor, m.FullSpace) })
	m.setPenalties()
	if !new(ipm.Regularization).Solve(m.system, 1) {
		return stuck
	}
	alpha := [3]float64{1, 1, 1}
	if m.LineSearch {
		alpha = m.stepLengths(ctx)
	}
	if tune.F("V", 0) > 0 {
		mv, gap := m.distance()
		fmt.Printf("   moved %.1e gap %.1e floor %.1e rho %.1e mu %.1e caution %g alpha %v step %.1e set %v\n", mv, gap, floor, m.rho.value, m.mu.value, m.caution, alpha, ipm.MaxAbs(m.models[0].step()), m.cycles.seen[len(m.cycles.seen)-1])
	}
	for i, l := range m.locals {
		m.adaptSigma(i)
		l.centre = m.stepped(i, alpha[0], alpha[1])
		floats.AddScaled(l.lambda, alpha[2], m.system.Step[i])
	}
	if alpha[1] == 1 {
		m.rho.grow()
		m.mu.grow()
	}
	return ipm.Outcome{}
}

// stepped returns z + toLocal (x - z) + along d for a block.
func (m *activeSet) stepped(i int, toLocal, along float64) []float64 {
	l := m.locals[i]
	z := slices.Clone(l.centre)
	for j, x := range l.form.X(l.W) {
		z[j] += toLocal * (x - z[j])
	}
	for k, d := range m.models[i].step() {
		z[l.form.Free[k]] += along * d
	}
	return z
}

// floor returns the least eigenvalue of the Hessians. Far from a solution the QP, which
// is blind to inactive constraints, needs curvature to keep its step short.
func (m *activeSet) floor() float64 {
	if m.Floor > 0 {
		return m.caution * m.Floor * m.objectiveScale
	}
	moved, gap := m.distance()
	return m.caution * min(max(tune.F("FG", 1e4)*max(moved, gap), tune.F("FL", 1e-4)), tune.F("FH", 10))
}

// setPenalties puts μ on the coupling rows, or with nonlinear slacks on the active rows.
func (m *activeSet) setPenalties() {
	m.system.SetPivoting(true) // an active row has no diagonal of its own
	for i, b := range m.blocks {
		floats.ScaleTo(m.system.Target[i], -1, b.gap)
		for k, weight := range b.weight {
			switch {
			case m.NonlinearSlacks:
				m.system.Delta[i][k] = 0
			case m.Mu > 0:
				m.system.Delta[i][k] = weight * weight / m.mu.value
			default:
				m.system.Delta[i][k] = 1 / m.mu.value
			}
		}
		if m.NonlinearSlacks {
			m.models[i].soften(1 / m.mu.value)
		}
	}
}

// estimateLambda minimises |∇f + Cᵀκ + Aᵀλ| at the start, which is the QP with H = I and no gap.
func (m *activeSet) estimateLambda() {
	m.links.Each(func(i int) error {
		m.models[i].findActive(cmp.Or(m.Margin, 1e-6))
		m.models[i].buildProjection()
		clear(m.system.Delta[i])
		clear(m.system.Target[i])
		return nil
	})
	if m.system.SetPivoting(true); new(ipm.Regularization).Solve(m.system, 1) {
		for i, b := range m.blocks {
			floats.Add(b.lambda, m.system.Step[i])
		}
	}
}

// cycleDetector notices an active set that comes back after another.
type cycleDetector struct{ seen []float64 }

// cycleMemory is the longest cycle that is noticed.
const cycleMemory = 20

// note records an active set by its hash, and reports whether it has changed, and come back.
func (c *cycleDetector) note(hash float64) (changed, returned bool) {
	changed = len(c.seen) > 0 && c.seen[len(c.seen)-1] != hash
	returned = changed && slices.Contains(c.seen, hash)
	c.seen = append(c.seen[max(0, len(c.seen)-cycleMemory):], hash)
	return changed, returned
}

// watchCycles is the way out of a cycle: shorter steps, until the active set stays.
func (m *activeSet) watchCycles() {
	var hash [1]float64
	m.links.Reduce(hash[:], 1, func(i int, v []float64) { v[0] = m.models[i].hash(m.links.First + i) })
	switch changed, returned := m.cycles.note(hash[0]); {
	case returned:
		m.caution = min(m.caution*tune.F("CU", 4), 1e6)
	case changed:
		m.caution = min(m.caution*tune.F("CC", 1), tune.F("CCM", 1e6))
	default:
		m.caution = max(1, m.caution/tune.F("CD", 2))
	}
}

func (m *activeSet) state() []float64 {
	return []float64{m.rho.value / m.objectiveScale, m.mu.value / m.objectiveScale}
}

func (m *activeSet) close() {
	m.proximals.close()
	m.system.Close()
}
