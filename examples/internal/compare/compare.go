// Package compare checks the examples' answers against centralised solves.
package compare

import (
	"math"
	"testing"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/aladin"
)

// Tolerance is what both solves are asked for, so that they can agree to 1e-6.
const Tolerance = 1e-10

// Solve returns the optimal result of a method, or stops the test.
func Solve(t *testing.T, p *aladin.Problem, method aladin.Method) *aladin.Result {
	t.Helper()
	result, err := aladin.Solve(t.Context(), p, aladin.Settings{Method: method, Tolerance: Tolerance})
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != distopt.Optimal {
		t.Fatalf("%s: %s after %d iterations: %s", method, result.Status, result.Iterations, result.Message)
	}
	return result
}

// WithCentral checks that ALADIN and a centralised solve, from the same start, find
// the same objective and variables to a relative 1e-6. It returns ALADIN's result.
func WithCentral(t *testing.T, p *aladin.Problem) *aladin.Result {
	t.Helper()
	got, want := Solve(t, p, aladin.Barrier), Solve(t, p, aladin.Central)
	if Differ(got.Objective, want.Objective) {
		t.Errorf("the objective is %.10g, and centrally %.10g", got.Objective, want.Objective)
	}
	for i, block := range want.Blocks {
		for j, x := range block.X {
			if Differ(got.Blocks[i].X[j], x) {
				t.Fatalf("variable %d of block %d is %.10g, and centrally %.10g", j, i, got.Blocks[i].X[j], x)
			}
		}
	}
	return got
}

// Differ reports whether two numbers are more than a relative 1e-6 apart.
func Differ(got, want float64) bool { return !(math.Abs(got-want) <= 1e-6*max(1, math.Abs(want))) }
