package consensus

import (
	"context"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/lp/internal/model"
	"github.com/distopt/distopt/lp/internal/polish"
)

const (
	stepsPerRayTest = 250
	// A ray is near if it rules out all points up to nearRay times the iterate's size.
	nearRay = 10
	// The polish is tried from firstPolish steps on, each time that the steps have
	// doubled, if the residuals are within nearOptimal. It may take polishShare of
	// the work so far, and is not begun for fewer than minPolishSteps.
	firstPolish, nearOptimal, polishShare, minPolishSteps = 500, 1e-3, 0.15, 5
	// Analysing the whole matrix takes as long as many steps. Until it is done, its
	// factor is taken to cost wholeFactor times those of the blocks.
	wholeFactor = 4
	// The polish is left out if the matrix or the factor has more nonzeros than these.
	maxPolishMatrix, maxPolishFactor = 3e6, 3e7
)

// testRays tries the drift since the last restart as a certificate.
func (s *solver) testRays(out *model.Outcome) {
	s.nextRayTest, s.nearRay = s.steps+stepsPerRayTest, 0
	s.Team.Each(s.jobs.publishDrift)
	s.Team.Reduce(s.sums[:2], 0, s.jobs.sizes)
	for k, verdict := range [...]distopt.Status{distopt.Infeasible, distopt.Unbounded} {
		ray, found, closeness := s.FindRay(s.run, verdict)
		if found {
			out.Status, out.Ray = verdict, ray
			break
		}
		if closeness > nearRay*(1+s.sums[k]) {
			s.nearRay = 1
		}
	}
	s.Team.Each(s.jobs.publish)
}

func (s *solver) polishDue(r model.Residuals) bool {
	return s.whole != nil && len(s.whole.A.Values) <= maxPolishMatrix &&
		s.steps >= s.nextPolish && (max(r.Primal, r.Dual) <= nearOptimal || s.nearRay > 0)
}

// polish tries to finish the run on the whole program. Every rank does the same
// work, whose amount depends on counts and not on time, so all reach one result.
func (s *solver) polish(ctx context.Context, out *model.Outcome) {
	s.nextPolish = 2 * s.steps
	budget := polishShare * s.steps * s.stepCost
	if s.polisher == nil {
		if budget < minPolishSteps*polish.StepCost(wholeFactor*s.factorCost, s.stepCost) {
			return
		}
		var err error
		if s.polisher, err = polish.New(s.whole, s.run.Linear, s.Team.Threads); err != nil || s.polisher.Nonzeros() > maxPolishFactor {
			s.Team.Fail(err)
			s.whole, s.polisher = nil, nil
			return
		}
	}
	steps := int(budget / (1 + s.polisher.StepCost()))
	if steps < minPolishSteps {
		return
	}
	proceed := func() bool {
		stopped, err := s.Team.Stopped(ctx)
		return stopped == "" && err == nil
	}
	s.polisher.Polish(s.Collect(), steps, proceed, func(at, move model.Point) bool {
		r := s.whole.Measure(at)
		if s.run.Accept(r, func() model.Point { return at }) {
			out.Status, out.Point, out.Residuals = distopt.Optimal, at, r
		} else if r.Gap > nearOptimal {
			out.Status, out.Ray = s.run.FindRay(s.polisher.Scaled, move)
		}
		return out.Status != ""
	})
}
