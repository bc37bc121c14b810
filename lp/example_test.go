package lp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/distopt/distopt/lp"
)

func Example() {
	inf := math.Inf(1)
	b := lp.Builder{Maximize: true}
	tables := b.AddColumn("tables", 30, 0, inf)
	chairs := b.AddColumn("chairs", 20, 0, inf)
	wood := b.AddRow("wood", -inf, 100, lp.Term{Col: tables, Coef: 2}, lp.Term{Col: chairs, Coef: 1})
	b.AddRow("hours", -inf, 80, lp.Term{Col: tables, Coef: 1}, lp.Term{Col: chairs, Coef: 1})
	p, err := b.Problem()
	if err != nil {
		log.Fatal(err)
	}
	r, err := lp.Solve(context.Background(), p, lp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.0f tables and %.0f chairs earn %.0f\n", r.Status, r.X[tables], r.X[chairs], r.Objective)
	fmt.Printf("more wood is worth %.0f a unit\n", r.Duals[wood])
	// Output:
	// optimal: 20 tables and 60 chairs earn 1800
	// more wood is worth 10 a unit
}

// The rows with a multiplier in the ray are those that conflict.
func ExampleResult_infeasible() {
	inf := math.Inf(1)
	var b lp.Builder
	x, y := b.AddColumn("x", 1, 0, inf), b.AddColumn("y", 1, 0, inf)
	b.AddRow("close", -inf, 1, lp.Term{Col: x, Coef: 1}, lp.Term{Col: y, Coef: -1})
	b.AddRow("some", 1, inf, lp.Term{Col: x, Coef: 1}, lp.Term{Col: y, Coef: 1})
	b.AddRow("apart", 2, inf, lp.Term{Col: x, Coef: 1}, lp.Term{Col: y, Coef: -1})
	p, err := b.Problem()
	if err != nil {
		log.Fatal(err)
	}
	r, err := lp.Solve(context.Background(), p, lp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Status, r.DualRay)
	// Output: infeasible [-1 0 1]
}

// On a cluster each rank passes its own rows, with Settings.Group from cluster.World.
func ExampleSolvePart() {
	var b lp.Builder
	x, y := b.AddColumn("x", 1, 0, 10), b.AddColumn("y", 3, 0, 10)
	b.AddRow("", 4, 4, lp.Term{Col: x, Coef: 1}, lp.Term{Col: y, Coef: 1})
	b.AddRow("", -2, 2, lp.Term{Col: x, Coef: 1}, lp.Term{Col: y, Coef: -1})
	p, err := b.Problem()
	if err != nil {
		log.Fatal(err)
	}
	p.RowBlocks = []int{0, 1}
	r, err := lp.SolvePart(context.Background(), &lp.Part{Problem: *p, Columns: []int{17, 40}}, lp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s in %d blocks: %.2f\n", r.Status, r.Blocks, r.X)
	// Output: optimal in 2 blocks: [3.00 1.00]
}
