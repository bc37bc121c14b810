package consensus

import (
	"context"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/lp/internal/model"
	"github.com/distopt/distopt/lp/internal/polish"
)

var (
	// The polish is tried from firstPolish steps on, each time that the steps have
	// doubled, if the residuals are within nearOptimal. It may take polishShare of the work so far.
	firstPolish, nearOptimal, polishShare = model.Env("P0", 500), model.Env("PN", 1e-3), model.Env("PSH", 0.15)
)

const (
	minPolishSteps, maxPolishNonzeros = 5, 5e7
	stepsPerRayTest                   = 250
)

// testRays tries the drift since the last restart as a certificate.
func (s *solver) testRays(out *model.Outcome) {
	s.nextRayTest, s.nearRay = s.steps+stepsPerRayTest, 0
	s.Team.Each(s.jobs.putDrift)
	for _, verdict := range [...]distopt.Status{distopt.Infeasible, distopt.Unbounded} {
		ray, found, near := s.FindRay(s.run, verdict)
		if found {
			out.Status, out.Ray = verdict, ray
			break
		}
		if near {
			s.nearRay = 1
		}
	}
	s.Team.Each(s.jobs.publish)
}

func (s *solver) polishDue(r model.Residuals) bool {
	return s.whole != nil && s.steps >= s.nextPolish && (max(r.Primal, r.Dual) <= nearOptimal || s.nearRay > 0)
}

// polish tries to finish the run on the whole program. Every rank does the same
// work, whose amount depends on counts and not on time, so all reach one result.
func (s *solver) polish(ctx context.Context, out *model.Outcome) {
	s.nextPolish = 2 * s.steps
	if s.polisher == nil {
		var err error
		if s.polisher, err = polish.New(s.whole, s.run.Linear); err != nil {
			s.whole = nil
			return
		}
	}
	var stepCost [1]float64
	s.Team.Reduce(stepCost[:], 1, func(k int, cost []float64) { cost[0] = s.blocks[k].system.SolveFlops() })
	steps := int(polishShare * s.steps * stepCost[0] / (1 + s.polisher.StepCost()))
	if steps < minPolishSteps {
		return
	}
	proceed := func() bool {
		stopped, err := s.Team.Stopped(ctx)
		return stopped == "" && err == nil
	}
	s.polisher.Polish(s.Collect(), steps, proceed, func(at, move model.Point) bool {
		r := s.whole.Measure(at)
		model.Debug("  polished %.1e\n", r)
		if s.run.Accept(r, func() model.Point { return at }) {
			out.Status, out.Point, out.Residuals = distopt.Optimal, at, r
		} else if r.Gap > nearOptimal {
			out.Status, out.Ray = s.run.FindRay(s.polisher.Scaled, move)
		}
		return out.Status != ""
	})
}
