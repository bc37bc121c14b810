package aladin

import (
	"github.com/distopt/distopt"
	"github.com/distopt/distopt/cluster"
	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/nlp"
)

// Method names an algorithm.
type Method string

// The algorithms.
const (
	// Barrier is ALADIN on a sequence of barrier problems.
	Barrier Method = "aladin"
	// ActiveSet is ALADIN as published, with an equality-constrained coordination QP.
	ActiveSet Method = "active-set"
	// ADMM is the alternating direction method of multipliers.
	ADMM Method = "admm"
	// Central joins the blocks into one problem for nlp. It runs on one rank only.
	Central Method = "central"
)

// Settings control a solve. The zero value works.
type Settings struct {
	// Method is the algorithm. The default is Barrier.
	Method Method
	// Local solves the blocks' own problems. The default is nlp.Auto.
	Local nlp.Backend
	// Linear is the factorisation. The default is kkt.Auto.
	Linear kkt.Backend
	// IPOPTOptions are as in nlp.Settings.
	IPOPTOptions map[string]string
	// Tolerance bounds the three residuals of Result. Zero means 1e-6.
	Tolerance float64
	// MaxIterations bounds the rounds. Zero means 500 for ALADIN, 10,000 for ADMM and
	// nlp's default for Central.
	MaxIterations int
	// Threads is the number of blocks that a rank works on at once. Zero means all cores.
	Threads int
	// Group is the set of ranks. Nil means this process alone.
	Group *cluster.Group
	// WarmStart replaces the blocks' first guesses. Its duals may be nil.
	WarmStart *Point
	// Checkpoint saves and resumes the iterate. It does not apply to Central.
	Checkpoint distopt.Checkpoint
	// Progress, if not nil, is called at every round.
	Progress func(distopt.Progress)

	// SkipLocalSteps makes Barrier a decomposed interior-point method: each round is
	// cheaper, and only coordination moves the iterate.
	SkipLocalSteps bool
}
