package aladin_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/nlp"
	"github.com/distopt/distopt/nlp/expr"
)

// pendulum is a control problem of n stages. It has 2n+2 variables, n terms and n rows.
func pendulum(n int) *expr.Model {
	var m expr.Model
	m.Var(-1, 1, 0.5) // in no term or row
	x := m.Var(1, 1, 1)
	for range n {
		u, next := m.Var(-0.2, 0.2, 0), m.FreeVar(0)
		m.Minimize(expr.Sum(next.Square(), u.Square(), u.Times(0.1)))
		m.Equal(next.Sub(x).Sub(expr.Sin(x).Times(0.1)).Sub(u), 0)
		x = next
	}
	return &m
}

func TestSplitAndMergeMatchTheWholeModel(t *testing.T) {
	const n = 24
	want := must(nlp.Solve(t.Context(), must(pendulum(n).Problem())(t), nlp.Settings{Tolerance: 1e-9}))(t)
	thirds := func(count int) (blocks []int) {
		for k := range count {
			blocks = append(blocks, 10*(3*k/count))
		}
		return blocks
	}
	ends := slices.Repeat([]int{-1}, n)
	ends[0], ends[n-1] = 0, 1
	for name, c := range map[string]struct {
		assignment     aladin.Assignment
		blocks, shared int
	}{
		"partitioner":    {aladin.Assignment{Blocks: 4}, 4, 6},
		"one block":      {aladin.Assignment{Blocks: 1}, 1, 0},
		"terms and rows": {aladin.Assignment{Terms: thirds(n), Rows: thirds(n)}, 3, 2},
		"variables":      {aladin.Assignment{Variables: thirds(2*n + 2)}, 3, 4},
		"two seeds":      {aladin.Assignment{Rows: ends}, 2, 2},
	} {
		d := must(aladin.Split(pendulum(n), c.assignment))(t)
		if len(d.Problem.Blocks) != c.blocks || len(d.Problem.B) > c.shared {
			t.Errorf("%s: %d blocks and %d coupling rows", name, len(d.Problem.Blocks), len(d.Problem.B))
		}
		r := solve(t, d.Problem, aladin.Settings{Tolerance: 1e-9})
		got := must(d.Merge(r.Point))(t)
		apart := floats.Distance(slices.Concat(got.X[1:], got.RowDuals, got.LowerDuals), slices.Concat(want.X[1:], want.RowDuals, want.LowerDuals), inf)
		if r.Status != distopt.Optimal || apart > 1e-6 {
			t.Errorf("%s: %s, %v from the whole model's answer", name, r.Status, apart)
		}
	}
}

func TestSplitRefusesBadAssignments(t *testing.T) {
	for _, a := range []aladin.Assignment{{Blocks: -1}, {Rows: []int{0}}, {Terms: []int{0, -2}}} {
		if _, err := aladin.Split(pendulum(2), a); err == nil {
			t.Errorf("%+v was accepted", a)
		}
	}
}

// A steep row magnifies the difference between two copies.
func TestOptimalHoldsForTheMergedPoint(t *testing.T) {
	for _, method := range distributed {
		var m expr.Model
		x, y := m.FreeVar(0), m.FreeVar(0)
		m.Minimize(x.Plus(-1).Square(), y.Square())
		row := x.Sub(y).Times(1000)
		m.Equal(row, 0)
		d := must(aladin.Split(&m, aladin.Assignment{Terms: []int{0, 1}, Rows: []int{1}}))(t)
		r := solve(t, d.Problem, aladin.Settings{Method: method})
		if violation := math.Abs(row.Value(must(d.Merge(r.Point))(t).X)); r.Status != distopt.Optimal || violation > 1e-6 {
			t.Errorf("%s: %s with the row off by %v", method, r.Status, violation)
		}
	}
}
