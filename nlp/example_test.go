package nlp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/distopt/distopt/nlp"
)

// The box of volume 8 with the least surface, from plain functions without derivatives.
func ExampleSolve() {
	problem := &nlp.Problem{
		Start:       []float64{1, 2, 3},
		Lower:       []float64{0, 0, 0},
		Objective:   func(x []float64) float64 { return 2 * (x[0]*x[1] + x[1]*x[2] + x[0]*x[2]) },
		Constraints: func(c, x []float64) { c[0] = x[0] * x[1] * x[2] },
		RowLower:    []float64{8},
		RowUpper:    []float64{8},
	}
	result, err := nlp.Solve(context.Background(), problem, nlp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: sides %.3f, surface %.3f\n", result.Status, result.X, result.Objective)
	// Output: optimal: sides [2.000 2.000 2.000], surface 24.000
}

// Beale's function from gonum, with a bound that cuts off its minimum at (3, 0.5).
func ExampleFromGonum() {
	f := functions.Beale{}
	problem := nlp.FromGonum(optimize.Problem{Func: f.Func, Grad: f.Grad, Hess: f.Hess},
		[]float64{1, 0}, nil, []float64{2, math.Inf(1)})
	result, err := nlp.Solve(context.Background(), problem, nlp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: x = %.3f\n", result.Status, result.X)
	// Output: optimal: x = [2.000 0.170]
}
