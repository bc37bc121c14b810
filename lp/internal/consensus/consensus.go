// Package consensus solves a linear program by splitting its rows into blocks.
package consensus

import (
	"context"
	"math"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/lp/internal/model"
	"github.com/distopt/distopt/lp/internal/normal"
	"github.com/distopt/distopt/lp/internal/polish"
	"github.com/distopt/distopt/lp/internal/split"
)

var (
	stepsPerCheck = int(model.Env("CHECK", 25))
	// The restart rule.
	sufficientDecay, necessaryDecay, longEpoch = model.Env("SUF", 0.2), model.Env("NEC", 0.8), model.Env("ART", 0.2)
	smoothing                                  = model.Env("SMOOTH", 0.5)
	maxMove                                    = model.Env("MOVE", 10)
	adaptK                                     = model.Env("AK", 30)
	adaptF                                     = model.Env("AF", 4)
	adaptMode                                  = model.Env("AM", 1)
)

const solvesPerFactor = 200

type solver struct {
	*split.Blocks
	blocks []*block
	run    *model.Run

	sigma                   float64
	steps, epoch            float64 // steps in all, and since the last restart
	first, latest           float64 // the residual at the start of the epoch, and at its last check
	nextRayTest, nextPolish float64
	nearRay                 float64 // 1 if the last ray test came close

	whole    *model.LP // nil if there is to be no polish
	polisher *polish.Polisher

	sums blockSums
	jobs jobs
}

// jobs holds the functions of the steady loop, made once so that it does not allocate.
type jobs struct {
	step, lastStep, average, settle, reflect, rebuild, putDrift, publish func(int) error
	sums                                                                 func(int, []float64)
}

// Solve runs the method on all ranks.
func Solve(ctx context.Context, blocks *split.Blocks, whole *model.LP, run *model.Run, saving distopt.Checkpoint) (model.Outcome, error) {
	s := &solver{Blocks: blocks, blocks: make([]*block, len(blocks.List)), run: run, whole: whole, nextPolish: firstPolish}
	s.makeJobs()
	defer s.close()
	s.Team.Each(func(k int) (err error) {
		b := newBlock(s.List[k])
		if b.system, err = normal.Analyse(b.A, normal.Use{Backend: run.Linear, Threads: 1, Solves: solvesPerFactor}); err != nil {
			return err
		}
		s.blocks[k] = b
		return b.factor()
	})
	if err := s.Team.Err(); err != nil {
		return model.Outcome{}, err
	}
	s.start()
	out, err := s.Iterate(ctx, s, run, saving)
	if len(s.blocks) > 0 {
		out.Linear = s.blocks[0].system.Backend()
	}
	return out, err
}

func (s *solver) close() {
	for _, b := range s.blocks {
		if b != nil {
			b.system.Close()
		}
	}
}

func (s *solver) job(work func(*block)) func(int) error {
	return func(k int) error {
		work(s.blocks[k])
		return nil
	}
}

func (s *solver) makeJobs() {
	s.jobs = jobs{
		step: func(k int) error {
			b := s.blocks[k]
			b.reflect()
			err := b.project()
			if s.epoch == 0 {
				b.sumSquares(s.sigma)
			}
			b.average(1 / (s.epoch + 2))
			return err
		},
		lastStep: func(k int) error {
			b := s.blocks[k]
			b.reflect()
			err := b.project()
			b.sumSquares(s.sigma)
			b.publish(s.sigma)
			return err
		},
		average: s.job(func(b *block) { b.average(1 / (s.epoch + 1)) }),
		publish: s.job(func(b *block) { b.publish(s.sigma) }),
		settle:  s.job((*block).settle),
		reflect: s.job(func(b *block) {
			b.reflect()
			b.sumSquares(s.sigma)
			b.mark(s.sigma)
		}),
		rebuild: func(k int) (err error) {
			b := s.blocks[k]
			if adaptK > 1 && b.reweigh(s.sigma) {
				err = b.factor()
			}
			b.rebuild(s.sigma)
			return err
		},
		putDrift: s.job(func(b *block) {
			b.publish(s.sigma)
			for j := range b.X {
				b.X[j] -= b.lastP[j]
			}
			for i := range b.Y {
				b.Y[i] += b.lastD[b.n+i]
			}
		}),
		sums: func(k int, sums []float64) { copy(sums, s.blocks[k].sums[:]) },
	}
}

// start sets sigma to the ratio of the right side to the cost, and v to the blocks' start.
func (s *solver) start() {
	var squares [2]float64
	s.Team.Reduce(squares[:], len(squares), func(k int, squares []float64) {
		b := s.blocks[k]
		for i := range b.Y {
			squares[0] += math.Pow(math.Abs(model.Clip(0, b.RowLower[i], b.RowUpper[i])), 2)
			if model.Env("BS", 1) > 0 {
				squares[0] += math.Pow(model.BoundSize(b.RowLower[i], b.RowUpper[i]), 2)
			}
		}
		for j, c := range b.Cost {
			squares[1] += c * c / b.Copies(j)
		}
	})
	s.sigma = (1 + math.Sqrt(squares[0])) / (1 + math.Sqrt(squares[1]))
	// A fixed point has d = A'y in each block's columns and -y in its rows.
	s.Team.Each(s.job(func(b *block) {
		copy(b.lastP, b.X)
		b.A.AddMul(b.lastP[b.n:], b.X)
		b.A.AddMulT(b.lastD[:b.n], b.Y)
		for i, y := range b.Y {
			b.lastD[b.n+i] = -y
		}
		b.rebuild(s.sigma)
	}))
}

func (s *solver) Name() string        { return "consensus 1" }
func (s *solver) Lagrangian() float64 { return 0 }

func (s *solver) State() []*float64 {
	return []*float64{&s.sigma, &s.steps, &s.epoch, &s.first, &s.latest, &s.nextRayTest, &s.nextPolish, &s.nearRay}
}

func (s *solver) BlockState(k int) [][]float64 {
	b := s.blocks[k]
	return [][]float64{b.v, b.anchor, b.lastP, b.lastD, b.theta}
}

func (s *solver) Restored() {
	s.Team.Each(func(k int) error {
		s.blocks[k].setPull(s.sigma)
		return s.blocks[k].factor()
	})
}

// Advance leaves its last step half done, with p and q set but v not moved, for
// Adapt to finish as a Halpern step or a restart.
func (s *solver) Advance(limit int) int {
	steps := min(limit, stepsPerCheck)
	for _, b := range s.blocks {
		copy(b.Shared, b.v)
	}
	for range steps - 1 {
		s.Sum()
		s.Team.Each(s.jobs.step)
		if s.epoch == 0 {
			s.first = s.residual()
			s.latest = s.first
		}
		s.epoch++
	}
	s.Sum()
	s.Team.Each(s.jobs.lastStep)
	s.epoch++
	s.steps += float64(steps)
	return steps
}

func (s *solver) residual() float64 {
	s.Team.Reduce(s.sums[:], len(s.sums), s.jobs.sums)
	return math.Sqrt(s.sums[residualSquares])
}

func (s *solver) Adapt(ctx context.Context, out *model.Outcome) {
	r := s.residual()
	restart := r <= sufficientDecay*s.first || r <= necessaryDecay*s.first && r > s.latest || s.epoch >= longEpoch*s.steps
	if s.steps >= s.nextRayTest || restart && r > necessaryDecay*s.first {
		s.testRays(out)
	}
	if out.Status == "" && s.polishDue(out.Residuals) {
		s.polish(ctx, out)
	}
	if out.Status != "" {
		return
	}
	if !restart {
		s.latest = r
		s.Team.Each(s.jobs.average)
		return
	}
	model.Debug("it %d epoch %v r %.1e/%.1e sigma %.1e %.1e\n", out.Iterations, s.epoch, r, s.first, s.sigma, out.Residuals)
	s.Team.Each(s.jobs.settle)
	s.Sum()
	s.Team.Each(s.jobs.reflect)
	s.residual()
	ratio := math.Sqrt(s.sums[primalMoveSquares]/s.sums[dualMoveSquares]) / s.sigma
	// A smaller step favours feasibility and a larger one optimality, so the side
	// that is already far ahead gets no more.
	lead := model.Env("LEAD", 1e2)
	ahead := ratio < 1 && out.Residuals.Dual > lead*out.Residuals.Primal || ratio > 1 && out.Residuals.Primal > lead*out.Residuals.Dual && model.Env("BOTH", 1) > 0
	if ratio > 0 && model.Finite(ratio) && !ahead {
		s.sigma *= model.Clip(math.Pow(ratio, smoothing), 1/maxMove, maxMove)
	}
	s.Team.Each(s.jobs.rebuild)
	s.epoch = 0
}

// reweigh
func (b *block) reweigh(sigma float64) (changed bool) {
	for e, theta := range b.theta {
		if b.lower[e] == b.upper[e] || adaptMode == 0 && e < b.n || e < len(b.Shared) && adaptMode < 2 {
			continue
		}
		base := b.baseTheta(e)
		next := theta * adaptF
		if b.lastP[e] == b.lower[e] || b.lastP[e] == b.upper[e] {
			next = theta / adaptF
		}
		b.theta[e] = model.Clip(next, base/adaptK, base*adaptK)
		changed = changed || b.theta[e] != theta
	}
	return changed
}
