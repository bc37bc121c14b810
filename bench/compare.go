package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// comparison is a row of the main table.
type comparison struct {
	row, folder string
	ours, peer  solver
	// shifted takes shifted geometric means over all models, with a failure at the time
	// limit. Otherwise the means are geometric, over the models that both solve.
	shifted bool
	// solveOnly leaves out the figures for the whole process, which for the peer is mostly Python.
	solveOnly bool
}

func (b *bench) comparisons() []comparison {
	const aladinFlags, consensusFlags = "--method aladin --blocks 8 --local go", "--method consensus --blocks 4 --tol 1e-4"
	parallel := func(name, flags string) (one, threads, ranks solver) {
		return b.ours(name+", 1 thread", 1, 1, flags), b.ours(fmt.Sprintf("%s, %d threads", name, b.cores), 1, b.cores, flags),
			b.ours(fmt.Sprintf("%s, %d ranks", name, b.cores), b.cores, 1, flags)
	}
	stock := b.ours("stock IPOPT", 1, b.cores, "--method central --local ipopt --linear mumps")
	aladin1, aladin, aladinRanks := parallel("ALADIN, Go", aladinFlags)
	consensus1, consensus, consensusRanks := parallel("consensus", consensusFlags)
	auto := b.ours("LP auto", 1, b.cores, "")
	return slices.DeleteFunc([]comparison{
		{row: "opf", folder: pglib, ours: b.ours("central, Go", 1, b.cores, "--method central --local go"), peer: stock},
		{row: "opf", folder: pglib, ours: b.ours("central, IPOPT on kkt", 1, b.cores, "--method central --local ipopt"), peer: stock},
		{row: "opf", folder: pglib, ours: aladin, peer: stock},
		{row: "opf", folder: pglib, ours: b.ours("ALADIN, IPOPT", 1, b.cores, "--method aladin --blocks 8 --local ipopt"), peer: stock},
		{row: "scaling", folder: pglib, ours: aladin, peer: aladin1},
		{row: "scaling", folder: pglib, ours: aladinRanks, peer: aladin1},
		{row: "ceiling", folder: pglib, ours: b.sideBySide(aladin1), peer: aladin1},
		{row: "scaling", folder: lpLarge, ours: consensus, peer: consensus1},
		{row: "scaling", folder: lpLarge, ours: consensusRanks, peer: consensus1},
		{row: "ceiling", folder: lpLarge, ours: b.sideBySide(consensus1), peer: consensus1},
		{row: "lp", folder: netlib, ours: auto, peer: b.clp(), shifted: true},
		{row: "lp", folder: lpLarge, ours: auto, peer: b.clp(), shifted: true},
		{row: "highs", folder: netlib, ours: auto, peer: b.highs(), shifted: true, solveOnly: true},
		{row: "highs", folder: lpLarge, ours: auto, peer: b.highs(), shifted: true, solveOnly: true},
		{row: "consensus", folder: lpLarge, ours: consensus, peer: b.clp(), shifted: true},
	}, func(c comparison) bool { return !b.wants(c.row) })
}

// results holds each solver's measurements on the models of one folder.
type results struct {
	models   []string
	solvers  []solver
	bySolver map[string][]measurement
}

func (b *bench) compareProcesses(ctx context.Context) error {
	comparisons, byFolder := b.comparisons(), map[string]*results{}
	if len(comparisons) == 0 {
		return nil
	}
	b.printHeader("ours", "against", "models", "solved", "wall time", "solve alone", "CPU time", "mean seconds", "peak MB")
	folders := []string{pglib, netlib, lpLarge}
	for _, folder := range folders {
		here := slices.DeleteFunc(slices.Clone(comparisons), func(c comparison) bool { return c.folder != folder })
		r, err := b.measure(ctx, folder, here)
		if err != nil {
			return err
		}
		if byFolder[folder] = r; len(r.models) > 0 {
			for _, c := range here {
				b.printRow(c.summary(r.bySolver[c.ours.name], r.bySolver[c.peer.name], b.limit.Seconds())...)
			}
		}
	}
	for _, folder := range folders {
		if r := byFolder[folder]; b.perModel && len(r.bySolver) > 0 {
			b.printModels(folder, r)
		}
	}
	return nil
}

// measure runs the solvers in turn on each model, so that all meet the same load.
func (b *bench) measure(ctx context.Context, folder string, comparisons []comparison) (*results, error) {
	r := &results{models: b.models(folder), bySolver: map[string][]measurement{}}
	for _, c := range comparisons {
		for _, s := range []solver{c.peer, c.ours} {
			if !slices.ContainsFunc(r.solvers, func(t solver) bool { return t.name == s.name }) {
				r.solvers = append(r.solvers, s)
			}
		}
	}
	for _, model := range r.models {
		for _, s := range r.solvers {
			var best measurement
			for k := 0; k == 0 || k < b.repeat && best.solved(); k++ {
				m, err := s.run(ctx, model)
				if ctx.Err() != nil {
					return nil, ctx.Err()
				} else if err != nil {
					m.Status = "error"
					fmt.Fprintf(b.log, "%s could not run: %v\n", s.name, err)
				}
				if k == 0 || m.wall < best.wall {
					best = m
				}
			}
			fmt.Fprintf(b.log, "%-14s %-24s %-16s %8.2f s\n", modelName(model), s.name, best.Status, best.wall)
			r.bySolver[s.name] = append(r.bySolver[s.name], best)
		}
	}
	return r, nil
}

// sameObjective is the relative difference up to which two answers count as one.
// It leaves room for the runs at a tolerance of 1e-4.
const sameObjective = 1e-3

// summary gives the cells of a row. Each ratio is the peer's time over ours.
func (c comparison) summary(ours, peer []measurement, limit float64) []string {
	var solved [2]int
	var peak [2]float64
	var counted [2][]measurement
	differ := 0
	for k := range ours {
		both := ours[k].solved() && peer[k].solved()
		if both && math.Abs(ours[k].Objective-peer[k].Objective) > sameObjective*max(1, math.Abs(peer[k].Objective)) {
			differ++
		}
		for side, m := range [2]measurement{ours[k], peer[k]} {
			if peak[side] = max(peak[side], m.peakBytes/1e6); m.solved() {
				solved[side]++
			} else {
				m.wall, m.cpu, m.Solve = limit, limit, limit
			}
			if both || c.shifted {
				counted[side] = append(counted[side], m)
			}
		}
	}
	count := fmt.Sprintf("%d / %d", solved[0], solved[1])
	if differ > 0 {
		count += fmt.Sprintf(" (%d at another objective)", differ)
	}
	cells := []string{c.ours.name, c.peer.name, strconv.Itoa(len(ours)) + " " + c.folder, count}
	if solved[0] == 0 || solved[1] == 0 || len(counted[0]) == 0 {
		return append(cells, "-", "-", "-", "-", "-")
	}
	means := func(of func(measurement) float64) (ratio, both string) {
		ours, peer := c.mean(counted[0], of), c.mean(counted[1], of)
		return fmt.Sprintf("%.2fx", peer/ours), fmt.Sprintf("%.3g / %.3g", ours, peer)
	}
	solve, solveSeconds := means(func(m measurement) float64 { return m.Solve })
	if c.solveOnly {
		return append(cells, "-", solve, "-", solveSeconds, "-")
	}
	wall, seconds := means(func(m measurement) float64 { return m.wall })
	cpu, _ := means(func(m measurement) float64 { return m.cpu })
	return append(cells, wall, solve, cpu, seconds, fmt.Sprintf("%.0f / %.0f", peak[0], peak[1]))
}

// mean is the geometric mean, for a shifted comparison of the times plus one second, less that second.
func (c comparison) mean(runs []measurement, of func(measurement) float64) float64 {
	shift, sum := 0.0, 0.0
	if c.shifted {
		shift = 1
	}
	for _, m := range runs {
		sum += math.Log(of(m) + shift)
	}
	return math.Exp(sum/float64(len(runs))) - shift
}

func (b *bench) printModels(folder string, r *results) {
	header := []string{folder + ", wall seconds"}
	for _, s := range r.solvers {
		header = append(header, s.name)
	}
	b.printHeader(header...)
	for k, model := range r.models {
		cells := []string{modelName(model)}
		for _, s := range r.solvers {
			if m := r.bySolver[s.name][k]; m.solved() {
				cells = append(cells, fmt.Sprintf("%.2f", m.wall))
			} else {
				cells = append(cells, m.Status)
			}
		}
		b.printRow(cells...)
	}
}
