package nlp

import (
	"context"
	"maps"
	"strconv"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/internal/ipm"
	"github.com/distopt/distopt/internal/ipopt"
	"github.com/distopt/distopt/internal/smooth"
)

// Backends returns the solvers of this build, the default first.
func Backends() []Backend {
	if ipopt.Available {
		return []Backend{IPOPT, Go}
	}
	return []Backend{Go}
}

// IPOPT stops on a scaled problem. If the problem as given is not solved there, it goes
// on from that point with a tolerance that is tighter by this factor, this many times.
const (
	tightening    = 30
	maxTightening = 3
)

func (s *Solver) solveNative(ctx context.Context) (*Result, error) {
	pt, warm, tolerance := s.start.Clone(), s.warm, s.settings.Tolerance
	var outcome ipopt.Result
	iterations := 0
	for attempt := 0; ; attempt++ {
		var err error
		if outcome, err = s.native.Solve(ctx, pt, s.nativeSettings(tolerance, warm, iterations)); err != nil {
			return nil, err
		}
		iterations += outcome.Iterations
		if smooth.FirstNonFinite(pt.X) >= 0 {
			break
		}
		s.form.Load(s.iterate, pt, 0)
		if s.iterate.Evaluate(); s.judge().Within(s.settings.Tolerance) {
			outcome.Status, outcome.Message = distopt.Optimal, ""
			break
		}
		if outcome.Status != distopt.Optimal {
			break
		}
		if attempt == maxTightening {
			outcome.Status, outcome.Message = distopt.Failed, "IPOPT stopped at a point that does not meet the tolerance on the problem as given"
			break
		}
		warm, tolerance = true, tolerance/tightening
	}
	result := s.result(ipm.Outcome{Status: outcome.Status, Message: outcome.Message}, iterations)
	result.Solver, result.Linear = IPOPT, outcome.Linear
	return result, nil
}

func (s *Solver) nativeSettings(tolerance float64, warm bool, done int) ipopt.Settings {
	text := ipm.OptionText
	options := map[string]string{
		"tol": text(tolerance), "max_iter": strconv.Itoa(max(0, s.settings.MaxIterations-done)),
		"bound_relax_factor": text(s.relaxation()), "honor_original_bounds": "no",
	}
	mu := ipm.FirstMu
	if warm {
		mu = ipm.WarmMu(s.iterate.Errors(0).At(0), tolerance/10)
		if done > 0 {
			mu = tolerance
		}
		maps.Copy(options, ipm.WarmOptions(mu))
	}
	if s.settings.Barrier > 0 {
		maps.Copy(options, ipm.BarrierOptions(s.settings.Barrier))
	}
	options["mu_init"] = text(max(mu, s.settings.Barrier))
	maps.Copy(options, s.settings.IPOPTOptions)
	settings := ipopt.Settings{Options: options}
	if s.settings.Progress != nil {
		settings.Progress = func(line ipopt.Iteration) {
			s.report(done+line.Number, line.Objective, ipm.Residuals{Primal: line.Primal, Dual: line.Dual, Gap: line.Mu})
		}
	}
	return settings
}
