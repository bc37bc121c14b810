package model

import (
	"slices"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/kkt"
)

// Original judges what a method finds for a presolved program, on the program
// that the user gave.
type Original interface {
	Measure(at Point) Residuals
	Proves(verdict distopt.Status, ray []float64) bool
}

// Run is what every method is told.
type Run struct {
	Tol     float64
	MaxIter int
	Linear  kkt.Backend
	// Report takes each measured iterate.
	Report func(iteration int, r Residuals, lagrangian float64)
	// Original is nil if the method is given the user's own program.
	Original Original
	// Gate is the residual at which Accept next asks Original. It starts as 0.
	Gate float64
}

// firstGate allows for presolve having changed the norms in the residuals.
// Asking takes several steps' time, so after a refusal it waits until the residuals
// on the user's program should be within nextGate tolerances.
const firstGate, nextGate = 10, 1.2

// Accept is the stopping test. r has the residuals of a point on the method's
// program, and fetch returns that point unscaled.
func (run *Run) Accept(r Residuals, fetch func() Point) bool {
	if run.Original == nil {
		return r.Worst() <= run.Tol
	}
	if run.Gate == 0 {
		run.Gate = firstGate * run.Tol
	}
	if r.Worst() > run.Gate {
		return false
	}
	worst := run.Original.Measure(fetch()).Worst()
	run.Gate = max(run.Tol*run.Tol, r.Worst()*Clip(nextGate*run.Tol/worst, 0.25, 1.1))
	return worst <= run.Tol
}

// Confirms reports whether a ray that proves the verdict, Infeasible or
// Unbounded, for the method's program does so for the user's too.
func (run *Run) Confirms(verdict distopt.Status, ray []float64) bool {
	return run.Original == nil || run.Original.Proves(verdict, ray)
}

// FindRay cleans up a direction of the scaled program, of which either vector
// may be nil. If that leads to a certificate, it returns it unscaled with its
// verdict, Infeasible or Unbounded.
func (run *Run) FindRay(s *Scaled, direction Point) (distopt.Status, []float64) {
	if ray := run.findRay(distopt.Infeasible, direction.Y, s.Row, s.CutDualRay, s.TallyDualRay); ray != nil {
		return distopt.Infeasible, ray
	}
	if ray := run.findRay(distopt.Unbounded, direction.X, s.Col, s.CutPrimalRay, s.TallyPrimalRay); ray != nil {
		return distopt.Unbounded, ray
	}
	return "", nil
}

func (run *Run) findRay(verdict distopt.Status, v, scale []float64, cut func([]float64, float64), tally func([]float64) *RayTally) []float64 {
	if len(v) == 0 {
		return nil
	}
	v, largest := slices.Clone(v), Largest(v)
	for _, share := range RayCuts {
		cut(v, share*largest)
		t := tally(v)
		if !(t.Closeness() >= 1) {
			break
		}
		if ray := Product(v, scale); t.Proves() && run.Confirms(verdict, ray) {
			return ray
		}
	}
	return nil
}

// Outcome is what every method returns, unscaled. The status Unbounded means
// only that Ray is an improving direction.
type Outcome struct {
	Status distopt.Status
	Point
	// Residuals are those of Point on the method's program.
	Residuals Residuals
	// Ray is over the rows for Infeasible and over the columns for Unbounded.
	Ray        []float64
	Iterations int
	Linear     kkt.Backend
	Message    string
	// Messages and Floats count what this rank sent while it iterated.
	Messages, Floats int64
}
