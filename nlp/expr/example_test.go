package expr_test

import (
	"context"
	"fmt"
	"log"

	"github.com/distopt/distopt/nlp"
	"github.com/distopt/distopt/nlp/expr"
)

// The point of a disc that is nearest to (3, 4), for two values of its radius.
func Example() {
	var m expr.Model
	x, y, radius := m.FreeVar(0), m.FreeVar(0), m.Param(1)
	m.Minimize(x.Plus(-3).Square(), y.Plus(-4).Square())
	m.AtMost(x.Square().Add(y.Square()).Sub(radius.Square()), 0)

	problem, err := m.Problem()
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range []float64{1, 2.5} {
		problem.Parameters[radius.Index()] = r
		result, err := nlp.Solve(context.Background(), problem, nlp.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: (%.3f, %.3f)\n", result.Status, x.Value(result.X), y.Value(result.X))
	}
	// Output:
	// optimal: (0.600, 0.800)
	// optimal: (1.500, 2.000)
}
