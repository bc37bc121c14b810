// Package presolve shrinks a linear program, and maps points and rays of the
// smaller one back, duals included.
//
// Every reduction is a few elementary steps, each with its own way back in
// postsolve.go. The way back reads the signs of the duals, never which bounds
// the primal point touches, so it serves inexact points and Farkas rays alike.
package presolve

import (
	"context"

	"github.com/distopt/distopt/lp/internal/model"
	"github.com/distopt/distopt/sparse"
)

const (
	// noise is the share of the terms of a sum that rounding may account for.
	noise = 1e-12
	// These three keep time and memory linear in the size of the program.
	maxRounds      = 50
	workPerEntry   = 100
	copiesPerEntry = 4
	// maxProofs bounds the failed attempts at a certificate, each of which
	// costs a pass over the original program.
	maxProofs = 10
)

// Reduction is a presolved program and the way back from it.
type Reduction struct {
	// LP is the smaller program. It is nil if there is a ray.
	LP *model.LP
	// DualRay proves the original program infeasible; PrimalRay proves it
	// unbounded or infeasible. Either has been verified on the original.
	DualRay, PrimalRay []float64
	// Rows and Cols give the original index of each row and column of LP.
	Rows, Cols []int

	original *model.LP
	steps    []step
}

// None returns the reduction that changes nothing.
func None(p *model.LP) *Reduction {
	return &Reduction{LP: p, Rows: identity(p.A.Rows), Cols: identity(p.A.Cols), original: p}
}

func identity(n int) []int {
	indices := make([]int, n)
	for k := range indices {
		indices[k] = k
	}
	return indices
}

// Reduce presolves p, whose bounds must not be crossed. When ctx ends it
// returns what it has reached.
func Reduce(ctx context.Context, p *model.LP) *Reduction {
	w := newWork(p)
	for round := 0; round < maxRounds && !w.proved() && ctx.Err() == nil; round++ {
		size := w.size
		w.reduceRows()
		w.reduceColumns()
		if w.stalled(size) {
			w.mergeParallelRows()
			w.mergeParallelColumns()
			w.useDualBounds()
		}
		if w.stalled(size) {
			break
		}
	}
	if !w.proved() {
		w.reduceRows()
		w.extract()
	}
	return w.Reduction
}

// stalled reports whether under a thousandth of the rows and columns has gone
// since there were size of them.
func (w *work) stalled(size int) bool { return 1000*(size-w.size) <= size }

func (w *work) proved() bool { return w.DualRay != nil || w.PrimalRay != nil }

// extract builds the program that is left.
func (w *work) extract() {
	p := &model.LP{A: &sparse.Matrix{ColPtr: []int{0}}, Constant: w.constant}
	position, entries := make([]int, len(w.rows)), 0
	for i := range w.rows {
		if row := &w.rows[i]; !row.gone {
			position[i] = len(w.Rows)
			entries += row.count
			w.Rows = append(w.Rows, i)
			p.RowLower, p.RowUpper = append(p.RowLower, row.lower), append(p.RowUpper, row.upper)
		}
	}
	p.A.RowIdx, p.A.Values = make([]int, 0, entries), make([]float64, 0, entries)
	for j := range w.cols {
		col := &w.cols[j]
		if col.gone {
			continue
		}
		w.Cols = append(w.Cols, j)
		p.Cost, p.Lower, p.Upper = append(p.Cost, col.cost), append(p.Lower, col.lower), append(p.Upper, col.upper)
		for _, e := range sorted(w.col(j)) {
			p.A.RowIdx, p.A.Values = append(p.A.RowIdx, position[e.index]), append(p.A.Values, e.value)
		}
		p.A.ColPtr = append(p.A.ColPtr, len(p.A.RowIdx))
	}
	p.A.Rows, p.A.Cols = len(w.Rows), len(w.Cols)
	w.LP = p
}

// proveInfeasible ends presolve if the multipliers y of some rows lead back to
// a Farkas ray of the original program.
func (w *work) proveInfeasible(y ...entry) {
	if w.proofs++; w.proofs > maxProofs || w.proved() {
		return
	}
	s := w.newState(true)
	for _, e := range y {
		s.y[e.index] = e.value
		for _, a := range w.row(e.index) {
			s.z[a.index] -= a.value * e.value
		}
	}
	w.undo(s)
	w.original.CutDualRay(s.y, 0)
	if w.original.TallyDualRay(s.y).Proves() {
		w.DualRay = s.y
	}
}

// proveImproving ends presolve if moving column j in the given direction leads
// back to an improving ray of the original program.
func (w *work) proveImproving(j int, direction float64) {
	if w.proofs++; w.proofs > maxProofs || w.proved() {
		return
	}
	s := w.newState(true)
	s.x[j] = direction
	w.undo(s)
	w.original.CutPrimalRay(s.x, 0)
	if w.original.TallyPrimalRay(s.x).Proves() {
		w.PrimalRay = s.x
	}
}
