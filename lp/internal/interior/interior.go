// Package interior is a primal-dual interior-point method for linear programs:
// Mehrotra's predictor-corrector with Gondzio's centrality correctors.
package interior

import (
	"context"
	"errors"
	"math"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/internal/team"
	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/lp/internal/model"
	"github.com/distopt/distopt/lp/internal/normal"
)

const (
	// solvesPerFactor is about what one iteration takes.
	solvesPerFactor = 5
	// A run has stalled after patience iterations in which neither the residuals
	// nor mu reached a new low by the factor progress.
	patience, progress = 12, 0.8
)

// Solver is a program that is scaled and analysed.
type Solver struct {
	p       *model.LP
	scaled  *model.Scaled
	system  *normal.System
	backend kkt.Backend

	run *model.Run
	out model.Outcome
}

// New prepares to solve p. It factors nothing yet.
func New(p *model.LP, backend kkt.Backend) (*Solver, error) {
	s := &Solver{p: p, scaled: model.Scale(p), backend: backend}
	var err error
	s.system, err = normal.Analyse(s.scaled.A, backend, solvesPerFactor)
	return s, err
}

// Cost returns the operations and the nonzeros of one factorisation.
func (s *Solver) Cost() (flops float64, nonzeros int) { return s.system.Flops(), s.system.Nonzeros() }

// Solve runs the method. If it stalls, as it does when there is no optimum and
// no iterate has shown a ray, two auxiliary programs look for one.
func (s *Solver) Solve(ctx context.Context, run *model.Run) (model.Outcome, error) {
	s.run, s.out = run, model.Outcome{Point: s.p.Origin()}
	s.out.Residuals = s.p.Measure(s.out.Point)
	err := s.iterate(ctx, &s.scaled.LP, s.system, s.judge)
	if err == nil && s.out.Status == "" {
		err = s.seekDualRay(ctx)
	}
	if err == nil && s.out.Status == "" {
		err = s.seekPrimalRay(ctx)
	}
	if s.out.Status == "" {
		s.out.Status, s.out.Message = distopt.Failed, "the interior method stalled short of the tolerance, and found no ray"
	}
	return s.out, err
}

// iterate runs on p until judge or a limit sets a status, or progress ends.
// judge returns how far the iterate is from optimal.
func (s *Solver) iterate(ctx context.Context, p *model.LP, system *normal.System, judge func(*iterate) float64) error {
	defer system.Close()
	if s.out.Status = team.Interrupted(ctx); s.out.Status != "" {
		return nil
	}
	it := newIterate(p, system)
	err := it.start()
	bestError, bestMerit := math.Inf(1), math.Inf(1)
	for idle := 0; err == nil && idle < patience; idle++ {
		s.out.Linear = system.Backend()
		distance, merit := judge(it), it.mu
		if s.out.Status == "" && s.out.Iterations >= s.run.MaxIter {
			s.out.Status = distopt.IterationLimit
		} else if s.out.Status == "" {
			s.out.Status = team.Interrupted(ctx)
		}
		if s.out.Status != "" || !model.Finite(distance+merit) || distance < roundingFloor {
			return nil
		}
		if distance < progress*bestError {
			bestError, idle = distance, 0
		}
		// Once mu is at rounding level, lowering it is no progress.
		if merit < progress*bestMerit && merit > roundingFloor*roundingFloor*math.Abs(dot(p.Cost, it.v)) {
			bestMerit, idle = merit, 0
		}
		s.out.Iterations++
		err = it.advance()
	}
	if errors.Is(err, kkt.ErrNotFinite) {
		return nil
	}
	return err
}

// judge keeps the best iterate, and ends the run at an optimum or a ray.
func (s *Solver) judge(it *iterate) float64 {
	at := s.scaled.Unscale(it.point())
	r := s.p.Measure(at)
	s.run.Report(s.out.Iterations, r, 0)
	model.Debug("it %d mu %.1e p %.1e d %.1e g %.1e obj %.9e a %.3f %.3f rp %.1e x %.1e y %.1e ref %d sh %.0e\n", s.out.Iterations, it.mu, r.Primal, r.Dual, r.Gap, r.Objective, it.alphaP, it.alphaD, norm(it.primal), norm(it.v), norm(it.y), len(it.refiner.corrections), it.pivotShare)
	accepted := s.run.Accept(r, func() model.Point { return at })
	if accepted || r.Worst() < s.out.Residuals.Worst() {
		s.out.Point, s.out.Residuals = at, r
	}
	switch {
	case accepted:
		s.out.Status = distopt.Optimal
	case r.Gap < 0.5: // a ray drives the objectives apart
	case s.tryDualRay(it.step.y) || s.tryDualRay(it.y):
	default:
		s.tryPrimalRay(it.step.v[:it.n])
	}
	return r.Worst()
}
