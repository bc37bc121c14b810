package kkt

import (
	"math"
	"strings"
	"testing"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/sparse"
)

func TestSolveQP(t *testing.T) {
	type v = []float64
	rowsOf := func(rows ...v) *sparse.Matrix {
		b := sparse.NewBuilder(len(rows), 2)
		for i, row := range rows {
			b.Add(i, 0, row[0])
			b.Add(i, 1, row[1])
		}
		return must(b.Build())
	}
	identity, saddle, twice := lowerOf(v{1}, v{0, 1}), lowerOf(v{1}, v{0, -1}), rowsOf(v{1, 1}, v{2, 2})
	for name, c := range map[string]struct {
		QP
		status distopt.Status
		x      v
	}{
		"empty":                 {QP{}, distopt.Optimal, nil},
		"no rows":               {QP{H: identity, G: v{1, -2}}, distopt.Optimal, v{-1, 2}},
		"convex on the row":     {QP{saddle, v{-3, 0}, rowsOf(v{0, 1}), v{5}}, distopt.Optimal, v{3, 5}},
		"concave on the row":    {QP{saddle, v{-3, 0}, rowsOf(v{1, 0}), v{5}}, distopt.Unbounded, nil},
		"concave on equal rows": {QP{saddle, v{0, 0}, rowsOf(v{1, 0}, v{1, 0}), v{5, 5}}, distopt.Unbounded, nil},
		"dependent rows":        {QP{identity, v{0, 0}, twice, v{2, 4}}, distopt.Optimal, v{1, 1}},
		"contradictory rows":    {QP{identity, v{0, 0}, twice, v{2, 5}}, distopt.Infeasible, nil},
		"level along the rows":  {QP{nil, v{1, 1}, twice, v{2, 4}}, distopt.Optimal, nil},
		"sloped along the rows": {QP{nil, v{1, 2}, twice, v{2, 4}}, distopt.Unbounded, nil},
	} {
		result := must(SolveQP(c.QP))
		if result.Status != c.status {
			t.Fatalf("%s: %s, want %s", name, result.Status, c.status)
		}
		checkClose(t, name, result.X, c.x, 1e-14)
	}
	for want, p := range map[string]QP{
		"A is nil": {B: v{1}}, "G[0] is NaN": {G: v{math.NaN()}}, "H is 2 x 2, want 1 x 1": {H: identity, G: v{1}},
		"A: sparse": {A: &sparse.Matrix{}}, "(0, 1) is above": {H: twice, G: v{1, 1}},
	} {
		if _, err := SolveQP(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
