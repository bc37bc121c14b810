// Quickstart is the README's example: two plants share an order of 10 units.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/nlp/expr"
	"github.com/distopt/distopt/sparse"
)

func main() {
	problem := &aladin.Problem{B: []float64{10}} // one coupling row: the outputs add up to 10
	for _, price := range []float64{1, 2} {
		var plant expr.Model
		output, fuel := plant.Var(0, 8, 1), plant.Var(0, 100, 1)
		plant.AtMost(output.Sub(expr.Sqrt(fuel)), 0) // output <= √fuel
		plant.Minimize(fuel.Times(price))
		block, err := plant.Problem() // with exact sparse derivatives
		if err != nil {
			log.Fatal(err)
		}
		share := &sparse.Matrix{Rows: 1, Cols: 2, ColPtr: []int{0, 1, 1}, RowIdx: []int{0}, Values: []float64{1}}
		problem.Blocks = append(problem.Blocks, aladin.Block{Problem: block, Coupling: share})
	}
	result, err := aladin.Solve(context.Background(), problem, aladin.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s with the %s solver: outputs %.3f and %.3f\n", result.Status, result.Local, result.Blocks[0].X[0], result.Blocks[1].X[0])
}
