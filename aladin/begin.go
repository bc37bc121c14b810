package aladin

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/internal/checkpoint"
	"github.com/distopt/distopt/internal/coupled"
	"github.com/distopt/distopt/internal/ipm"
	"github.com/distopt/distopt/internal/smooth"
	"github.com/distopt/distopt/sparse"
)

// mostScaleUp bounds the objective's factor: a gradient may be small because the start is nearly optimal.
const mostScaleUp = 100

// begin scales the problem at its first solve, and starts the method.
func (r *rounds) begin() *checkpoint.Store {
	links := r.links
	first := r.method == nil
	if first {
		r.scale()
	}
	if links.Err() != nil {
		return nil
	}
	store := checkpoint.Open(links.Team, r.settings.Checkpoint, string(r.settings.Method)+" 1", r.fingerprint)
	r.settings.Checkpoint.Resume = false // later solves go on from this one
	saved := r.load(store)
	warm := saved != nil || slices.Max(links.PerRank(truth(r.warm))) > 0
	links.Each(func(i int) error {
		b := r.blocks[i]
		if err := smooth.Finite("Parameters", b.problem.Parameters); err != nil {
			return err
		}
		b.Forget()
		b.setUserLambda(func(k int) float64 { return r.lambda[b.rows[k]] })
		return b.form.Begin(b.Solver, b.start, warm)
	})
	if first && links.Err() == nil {
		r.method = methods[r.settings.Method](r.Solver)
	}
	if links.Err() == nil {
		r.findGaps()
		r.method.begin(warm, saved)
	}
	links.Traffic = coupled.Traffic{}
	return store
}

var methods = map[Method]func(*Solver) method{Barrier: newBarrier, ActiveSet: newActiveSet, ADMM: newADMM}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// scale gives all objectives one factor, which makes the largest slope 100, and weighs
// each coupling row by how much closing it can disturb the blocks' equalities.
func (s *Solver) scale() {
	links := s.links
	links.Each(func(i int) error { return s.blocks[i].scale(&s.settings) })
	var slope [1]float64
	links.Reduce(slope[:], 0, func(i int, v []float64) { v[0] = s.blocks[i].slope })
	if links.Err() != nil {
		return
	}
	links.A = make([]*sparse.Matrix, len(s.blocks))
	s.objectiveScale = max(1e-8, min(mostScaleUp, ipm.LargestSlope/slope[0]))
	for i, b := range s.blocks {
		b.form.ObjectiveScale = s.objectiveScale
		links.A[i] = b.scaled
	}
	largest := func(of func(b *block, j int, value float64) float64) {
		for i, b := range s.blocks {
			values := links.Values[i]
			clear(values)
			b.eachCoupling(func(row, j int, value *float64) { values[row] = max(values[row], of(b, j, *value)) })
		}
		links.Max(links.Sharing)
	}
	largest(func(b *block, j int, _ float64) float64 { return b.influence(j) })
	for i, b := range s.blocks {
		copy(b.weight, links.Values[i])
		b.rowInfluence = slices.Clone(b.weight)
	}
	largest(func(_ *block, _ int, value float64) float64 { return math.Abs(value) })
	for i, b := range s.blocks {
		for k, entry := range links.Values[i] {
			if b.weight[k] /= entry; entry == 0 { // a row of fixed variables
				b.weight[k], b.rowInfluence[k] = 1, 1
			}
		}
		b.eachCoupling(func(row, _ int, value *float64) { *value *= b.weight[row] })
	}
}

// fingerprint identifies a block by its data, and its functions by their values at the first guess.
func (s *Solver) fingerprint(i int, f *checkpoint.Fingerprint) {
	b, p := s.blocks[i], s.blocks[i].problem
	x, c := slices.Clone(p.Start), make([]float64, len(p.RowLower))
	for j := range x {
		x[j] = min(max(x[j], p.Lower[j]), p.Upper[j])
	}
	p.Constraints(c, x)
	values := append(c, p.Objective(x))
	for k, v := range values {
		// Another processor or release may round differently.
		if values[k] = float64(float32(v)); !(math.Abs(v) >= 1e-6) {
			values[k] = 0
		}
	}
	for _, list := range [][]float64{p.Lower, p.Upper, p.RowLower, p.RowUpper, p.Parameters, values} {
		f.Floats(list...)
	}
	f.Ints(b.rows...)
	f.Matrix(b.coupling)
	for _, row := range b.rows {
		f.Floats(s.b[row])
	}
}

// save writes the round and the method's parameters, and for each block its point and
// multipliers. All is in the user's units, so the file does not depend on our scaling.
func (r *rounds) save(store *checkpoint.Store) {
	store.Save(append([]float64{float64(r.result.Iterations)}, r.method.state()...), func(i int) []float64 {
		pt := r.blocks[i].point()
		return slices.Concat(pt.X, pt.RowDuals, pt.LowerDuals, pt.UpperDuals, r.blocks[i].userLambda())
	})
}

// load makes a checkpoint the start, and returns the method's parameters.
func (r *rounds) load(store *checkpoint.Store) []float64 {
	global, blocks, ok := store.Load()
	if !ok {
		return nil
	}
	sound := len(global) == 3 && smooth.FirstNonFinite(global) < 0 && slices.Min(global) >= 0
	for i, b := range r.blocks {
		n, m := b.problem.Size()
		saved := blocks[i]
		if sound = sound && len(saved) == 3*n+m+len(b.rows) && smooth.FirstNonFinite(saved) < 0; !sound {
			break
		}
		b.start = smooth.Point{X: saved[:n], RowDuals: saved[n : n+m], LowerDuals: saved[n+m : 2*n+m], UpperDuals: saved[2*n+m : 3*n+m]}
		for k, row := range b.rows {
			r.lambda[row] = saved[3*n+m+k]
		}
	}
	if !sound {
		r.links.Fail(fmt.Errorf("checkpoint %s does not hold an iterate of this problem", r.settings.Checkpoint.Path))
		return nil
	}
	r.result.Iterations = int(global[0])
	return global[1:]
}

// feasibilitySteps bounds the search for a point that meets one block's own constraints.
const feasibilitySteps = 300

func (r *rounds) finish(ctx context.Context, outcome ipm.Outcome, store *checkpoint.Store) *Result {
	res := r.result
	if outcome.Status != distopt.Optimal && res.History[len(res.History)-1].Iteration < res.Iterations {
		r.measure() // coordination ended the run, and may have moved the iterate
	}
	if r.solved() {
		outcome = ipm.Outcome{Status: distopt.Optimal}
	}
	res.Status, res.Message = outcome.Status, outcome.Message
	r.collect()
	switch outcome.Status {
	case distopt.Canceled, distopt.TimeLimit, distopt.IterationLimit:
		r.save(store)
	case distopt.LocallyInfeasible:
		r.blameBlocks(ctx)
	default:
	}
	return res
}

// blameBlocks names the blocks that are infeasible on their own, whatever the others do.
func (r *rounds) blameBlocks(ctx context.Context) {
	links, guilty := r.links, make([]float64, r.links.Total)
	links.Each(func(i int) error {
		b := r.blocks[i]
		if ipm.MaxAbs(b.C) > r.settings.Tolerance && b.form.Begin(b.Solver, b.point(), false) == nil {
			guilty[links.First+i] = truth(b.Infeasible(ctx, r.settings.Tolerance, feasibilitySteps))
		}
		return nil
	})
	links.AllGather(guilty, links.Starts(), 1)
	for b, verdict := range guilty {
		if verdict > 0 {
			r.result.InfeasibleBlocks = append(r.result.InfeasibleBlocks, b)
		}
	}
	switch blocks := r.result.InfeasibleBlocks; {
	case len(blocks) == 1:
		r.result.Message += fmt.Sprintf("; block %d cannot meet its own", blocks[0])
	case len(blocks) > 1:
		r.result.Message += fmt.Sprintf("; block %d and %d more cannot meet their own", blocks[0], len(blocks)-1)
	default:
		r.result.Message += "; each block can meet its own, but not together with the coupling rows"
	}
}
