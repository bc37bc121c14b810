package ipm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The constants of the filter line search are those of Wächter and Biegler.
const (
	violationMargin = 1e-5 // γθ
	objectiveMargin = 1e-8 // γφ
	armijo          = 1e-8 // ηφ
	violationPower  = 1.1  // sθ
	slopePower      = 2.3  // sφ
	maxCorrections  = 4    // second-order corrections of one step
	watchdogTrigger = 10   // shortened steps in a row
	watchdogSteps   = 3
	filterPatience  = 5 // steps in a row cut short by the filter before it is cleared, and clearings
	// maxLocalTrials bounds the search of a block's step, which coordination can repair.
	maxLocalTrials = 12
)

// merit is a point's violation θ = |C|₁ and barrier objective φ.
type merit struct{ theta, phi float64 }

// Filter judges trial points by their violation and barrier objective.
type Filter struct {
	entries []merit
	// A point may not be more violated than maxTheta. Below minTheta the objective must fall.
	minTheta, maxTheta float64
	// The point that the search starts from, and the slope of φ along its step.
	from  merit
	slope float64
	// blocked says that the last trial to be refused was good enough but for the entries.
	blocked bool
}

// Begin starts a search from a point.
func (f *Filter) Begin(theta, phi, slope float64) {
	f.from, f.slope, f.blocked = merit{theta, phi}, slope, false
	if f.maxTheta == 0 {
		f.minTheta, f.maxTheta = 1e-4*max(1, theta), 1e4*max(1, theta)
	}
}

// Clear forgets the entries, as is due when the barrier problem changes.
func (f *Filter) Clear() { f.entries = f.entries[:0] }

// atMost is a <= b, allowing for the rounding of numbers of the given size.
func atMost(a, b, size float64) bool { return a-b <= 10*epsilon*math.Abs(size) }

func (f *Filter) descends(alpha float64) bool {
	return f.slope < 0 && alpha*math.Pow(-f.slope, slopePower) > math.Pow(f.from.theta, violationPower)
}

func (f *Filter) armijoHolds(alpha float64, trial merit) bool {
	return atMost(trial.phi-f.from.phi, armijo*alpha*f.slope, f.from.phi)
}

func (f *Filter) improves(trial merit) bool {
	return atMost(trial.theta, (1-violationMargin)*f.from.theta, f.from.theta) ||
		atMost(trial.phi-f.from.phi, -objectiveMargin*f.from.theta, f.from.phi)
}

func (f *Filter) dominated(trial merit) bool {
	return slices.ContainsFunc(f.entries, func(e merit) bool { return trial.theta > e.theta && trial.phi > e.phi })
}

// Accepts judges the trial point at step length alpha.
func (f *Filter) Accepts(alpha, theta, phi float64) bool {
	trial := merit{theta, phi}
	good := finite(phi) && theta <= f.maxTheta && phi-f.from.phi <= 1e5*max(10, math.Abs(f.from.phi))
	if f.from.theta <= f.minTheta && f.descends(alpha) {
		good = good && f.armijoHolds(alpha, trial)
	} else {
		good = good && f.improves(trial)
	}
	if good && !f.dominated(trial) {
		return true
	}
	f.blocked = good
	return false
}

// Record notes an accepted trial. Unless it was a descent step, the search's start joins the filter.
func (f *Filter) Record(alpha, theta, phi float64) {
	if !f.descends(alpha) || !f.armijoHolds(alpha, merit{theta, phi}) {
		f.augment()
	}
}

func (f *Filter) augment() {
	next := merit{(1 - violationMargin) * f.from.theta, f.from.phi - objectiveMargin*f.from.theta}
	f.entries = append(slices.DeleteFunc(f.entries, func(e merit) bool { return e.theta >= next.theta && e.phi >= next.phi }), next)
}

// shortest returns the step length below which no trial can be accepted.
func (f *Filter) shortest() float64 {
	alpha := violationMargin
	if f.slope < 0 {
		alpha = min(alpha, objectiveMargin*f.from.theta/-f.slope)
		if f.from.theta <= f.minTheta {
			alpha = min(alpha, math.Pow(f.from.theta, violationPower)/math.Pow(-f.slope, slopePower))
		}
	}
	return max(0.05*alpha, 1e-30)
}

// search is the state of the line search.
type search struct {
	Filter
	regularization Regularization
	// local is for a block of ALADIN: few trials, and no corrections or watchdog.
	local bool

	trial, trialC        []float64
	trialF               float64
	previous, correction Iterate

	shortened, blockedRun, clearings int
	watch                            watchdog
}

// watchdog lets a few full steps go unjudged, and returns to their start if none of
// them would have been accepted from there.
type watchdog struct {
	left        int
	start, step Iterate
	alpha       float64
}

// Merit returns the violation and barrier objective of the iterate.
func (s *Solver) Merit() (theta, phi float64) { return floats.Norm(s.C, 1), s.barrier(s.F, s.W) }

// Try returns the violation and barrier objective at W + alpha dw.
func (s *Solver) Try(alpha float64, dw []float64) (theta, phi float64) {
	ls := &s.search
	s.along(ls.trial, alpha, dw)
	ls.trialF = s.model.Values(ls.trialC, ls.trial)
	return floats.Norm(ls.trialC, 1), s.barrier(ls.trialF, ls.trial)
}

// Accept moves to the point last tried. If its derivatives are not finite it stays, and returns false.
func (s *Solver) Accept(step *Iterate, primal, dual float64) bool {
	ls := &s.search
	s.save(&ls.previous, &s.Iterate)
	s.Move(step, primal, dual)
	s.secant.before(s)
	s.F, s.C, ls.trialC = ls.trialF, ls.trialC, s.C
	if !finite(s.F+floats.Sum(s.C)) || !s.differentiate() {
		s.Undo()
		return false
	}
	s.secant.after(s, ls.previous.W)
	return true
}

// Undo takes back the last Accept.
func (s *Solver) Undo() {
	s.CopyFrom(&s.search.previous)
	s.Evaluate()
}

func (s *Solver) save(dst, from *Iterate) {
	if dst.W == nil {
		*dst = s.NewIterate()
	}
	dst.CopyFrom(from)
}

// lineSearch takes a step along s.Step that the filter accepts, if there is one.
func (s *Solver) lineSearch() bool {
	ls := &s.search
	alpha, dual := s.StepLengths(&s.Step)
	if ls.watch.left == 0 {
		theta, phi := s.Merit()
		ls.Begin(theta, phi, s.Slope(s.Step.W, 1))
		if ls.shortened < watchdogTrigger || ls.local {
			return s.backtrack(alpha, dual, !ls.local)
		}
		s.save(&ls.watch.start, &s.Iterate)
		s.save(&ls.watch.step, &s.Step)
		ls.watch.left, ls.watch.alpha, ls.shortened = 1+watchdogSteps, alpha, 0
	}
	theta, phi := s.Try(alpha, s.Step.W)
	good := ls.Accepts(ls.watch.alpha, theta, phi)
	if ls.watch.left--; (good || ls.watch.left > 0) && s.Accept(&s.Step, alpha, dual) {
		if good {
			ls.Record(ls.watch.alpha, theta, phi)
			ls.watch.left = 0
		}
		return true
	}
	ls.watch.left = 0
	s.CopyFrom(&ls.watch.start)
	s.Step.CopyFrom(&ls.watch.step)
	s.Evaluate()
	alpha, dual = s.StepLengths(&s.Step)
	return s.backtrack(alpha/2, dual, false)
}

func (s *Solver) backtrack(alpha, dual float64, correct bool) bool {
	ls := &s.search
	for trial := 0; trial == 0 || alpha >= ls.shortest() && (!ls.local || trial < maxLocalTrials); trial++ {
		theta, phi := s.Try(alpha, s.Step.W)
		if ls.Accepts(alpha, theta, phi) && s.Accept(&s.Step, alpha, dual) {
			ls.Record(alpha, theta, phi)
			ls.noteTrials(trial)
			return true
		}
		if correct && trial == 0 && theta >= ls.from.theta && theta > 0 && finite(theta) && s.correctStep(alpha, theta) {
			ls.noteTrials(0)
			return true
		}
		alpha /= 2
	}
	return false
}

// noteTrials counts shortened steps for the watchdog, and clears a filter that keeps blocking progress.
func (ls *search) noteTrials(refused int) {
	if ls.shortened++; refused == 0 {
		ls.shortened = 0
	}
	if ls.blockedRun++; !ls.blocked {
		ls.blockedRun = 0
	}
	if ls.blockedRun >= filterPatience && ls.clearings < filterPatience {
		ls.Clear()
		ls.blockedRun = 0
		ls.clearings++
	}
}

// correctStep tries second-order corrections of a step that raised the violation to theta:
// the same matrix, with the constraints' curvature added to the right-hand side.
func (s *Solver) correctStep(alpha, theta float64) bool {
	ls, rows := &s.search, s.System.RHS[len(s.W):]
	s.save(&ls.correction, &s.Step)
	length := alpha
	for range maxCorrections {
		for i, c := range ls.trialC {
			rows[i] = length*rows[i] - c
		}
		if !s.solve() {
			return false
		}
		s.ReadStep(&ls.correction)
		var dual float64
		length, dual = s.StepLengths(&ls.correction)
		corrected, phi := s.Try(length, ls.correction.W)
		if ls.Accepts(alpha, corrected, phi) && s.Accept(&ls.correction, length, dual) {
			ls.Record(alpha, corrected, phi)
			return true
		}
		if !(corrected <= 0.99*theta) {
			return false
		}
		theta = corrected
	}
	return false
}

// fullStep takes the longest step that the bounds and the functions' domain allow, unjudged.
func (s *Solver) fullStep() bool {
	alpha, dual := s.StepLengths(&s.Step)
	for range maxLocalTrials {
		if theta, phi := s.Try(alpha, s.Step.W); finite(theta+phi) && s.Accept(&s.Step, alpha, dual) {
			return true
		}
		alpha /= 4
	}
	return false
}

// stepBelow reports whether the step changes no variable by more than the relative amount.
func (s *Solver) stepBelow(relative float64) bool {
	for j, dw := range s.Step.W {
		if math.Abs(dw) > relative*(1+math.Abs(s.W[j])) {
			return false
		}
	}
	return true
}
