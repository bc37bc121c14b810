package distopt_test

import (
	"context"
	"fmt"
	"log"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/nlp"
)

// A solve that does not converge is no error: its status says why it ended.
func ExampleStatus() {
	ctx, cancel := context.WithTimeout(context.Background(), 0)
	problem := &nlp.Problem{Start: []float64{3}, Objective: func(x []float64) float64 { return x[0] * x[0] }}
	result, err := nlp.Solve(ctx, problem, nlp.Settings{})
	cancel()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Status == distopt.Optimal)
	// Output: time_limit false
}
