// Package team runs the blocks of one solve on the ranks of a group and the threads
// of each rank. Blocks are numbered consecutively in rank order. Every sum over
// blocks is taken in that order, so results have the same bits however the blocks
// are spread.
//
// Operations return no error. The first failure on any rank reaches all of them and
// turns later operations into no-ops; a solver sees it in Stopped, once an iteration,
// or in Err.
package team

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/cluster"
	"github.com/distopt/distopt/internal/wire"
)

// Team is one rank's view of a solve. This rank's block i is block First+i of Total.
type Team struct {
	*wire.Comm
	First, Local, Total int

	starts  []int // the first block of each rank, and Total
	ranks   []int // 0..Size: the layout of one item per rank
	pool    *pool
	errs    []error
	scratch []float64
}

// Run calls solve with the team of this rank's blocks, on that many threads (zero
// means all cores). All ranks call it. An error or panic on one is an error on all.
func Run(group *cluster.Group, blocks, threads int, solve func(*Team) error) error {
	comm, err := wire.Open((*wire.Group)(group))
	if err != nil {
		return err
	}
	defer comm.Close()
	t := &Team{Comm: comm, Local: blocks, errs: make([]error, blocks), starts: []int{0}}
	for r := range comm.Size + 1 {
		t.ranks = append(t.ranks, r)
	}
	for r, count := range t.PerRank(float64(blocks)) {
		t.starts = append(t.starts, t.starts[r]+int(count))
	}
	if t.Err() != nil {
		return t.Err()
	}
	t.First, t.Total = t.starts[t.Rank], t.starts[t.Size]
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	t.pool = newPool(t.errs, min(threads, blocks))
	defer t.pool.stop()

	t.Fail(protect(func(int) error { return solve(t) }, 0))
	t.Barrier()
	return t.Err()
}

// protect returns a panic in work as an error.
func protect(work func(int) error, i int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panicked: %v", cause)
		}
	}()
	return work(i)
}

// Each calls work for each of this rank's blocks, in parallel. An error or panic
// fails the team, in the name of the first block that had one. It does not allocate,
// but making a closure does: a steady loop makes its own beforehand.
func (t *Team) Each(work func(block int) error) {
	if t.Err() != nil {
		return
	}
	t.pool.run(work)
	for i, err := range t.errs {
		if err != nil && t.Total > 1 {
			err = fmt.Errorf("block %d: %w", t.First+i, err)
		}
		t.Fail(err)
	}
}

// Starts returns the first block of each rank, followed by Total.
func (t *Team) Starts() []int { return t.starts }

func (t *Team) room(n int) []float64 {
	if cap(t.scratch) < n {
		t.scratch = make([]float64, n)
	}
	return t.scratch[:n]
}

// PerRank returns every rank's value, in a slice that lasts until the next operation.
func (t *Team) PerRank(value float64) []float64 {
	all := t.room(t.Size)
	all[t.Rank] = value
	t.AllGather(all, t.ranks, 1)
	return all
}

// Reduce sets totals, on every rank, to the combination of what part writes for each
// block into a zeroed slice of the same length. The first sums entries are added; of
// the others the largest is taken, or zero. A NaN is never lost.
func (t *Team) Reduce(totals []float64, sums int, part func(block int, values []float64)) {
	clear(totals)
	if t.Err() != nil {
		return
	}
	width := len(totals)
	all := t.room(t.Total * width)
	clear(all)
	for i := range t.Local {
		part(i, all[(t.First+i)*width:][:width])
	}
	t.AllGather(all, t.starts, width)
	for b := range t.Total {
		values := all[b*width:][:width]
		for k, v := range values[:sums] {
			totals[k] += v
		}
		for k := sums; k < width; k++ {
			totals[k] = max(totals[k], values[k])
		}
	}
}

// Stopped returns the team's error, or else Canceled or TimeLimit if the context has
// ended on any rank, or else the zero status.
func (t *Team) Stopped(ctx context.Context) (distopt.Status, error) {
	reasons := [...]distopt.Status{"", distopt.TimeLimit, distopt.Canceled}
	reason := 0.0
	for code, status := range reasons {
		if status == Interrupted(ctx) {
			reason = float64(code)
		}
	}
	for _, other := range t.PerRank(reason) {
		reason = max(reason, other)
	}
	if t.Err() != nil {
		return "", t.Err()
	}
	return reasons[int(reason)], nil
}

// Interrupted returns TimeLimit or Canceled if the context has ended, or else the zero status.
func Interrupted(ctx context.Context) distopt.Status {
	switch err := ctx.Err(); {
	case err == nil:
		return ""
	case errors.Is(err, context.DeadlineExceeded):
		return distopt.TimeLimit
	default:
		return distopt.Canceled
	}
}
