package kkt_test

import (
	"fmt"
	"log"

	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/sparse"
)

// A saddle-point system with two variables and one constraint row.
func Example() {
	b := sparse.NewBuilder(3, 3)
	b.Add(0, 0, 2)
	b.Add(1, 1, 4)
	b.Add(2, 0, 1)
	b.Add(2, 1, 1)
	lower, err := b.Build()
	if err != nil {
		log.Fatal(err)
	}
	f, err := kkt.Analyse(lower, kkt.Settings{Duals: 1, PairRows: true})
	if err != nil {
		log.Fatal(err)
	}
	defer f.Close()

	inertia, err := f.Factor(lower.Values, []float64{1e-9, 1e-9, -1e-9})
	if err != nil {
		log.Fatal(err)
	}
	x := make([]float64, 3)
	residual, err := f.SolveRefined(x, []float64{0, 0, 3}, 1e-14)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n%.10g %v\n", inertia, x, residual <= 1e-14)
	// Output:
	// {Positive:2 Negative:1 Zero:0}
	// [2 1 -4] true
}

// Minimise x₀x₁ subject to x₀ - x₁ = 4. The Hessian is indefinite, but convex along the row.
func ExampleSolveQP() {
	result, err := kkt.SolveQP(kkt.QP{
		H: &sparse.Matrix{Rows: 2, Cols: 2, ColPtr: []int{0, 1, 1}, RowIdx: []int{1}, Values: []float64{1}},
		G: []float64{0, 0},
		A: &sparse.Matrix{Rows: 1, Cols: 2, ColPtr: []int{0, 1, 2}, RowIdx: []int{0, 0}, Values: []float64{1, -1}},
		B: []float64{4},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.10g %.10g\n", result.Status, result.X, result.Duals)
	// Output: optimal [2 -2] [2]
}
