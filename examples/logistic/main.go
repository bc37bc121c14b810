// Logistic fits a regularised logistic regression to data that stay with their owners.
// Each owner is a block with its own copy of the weights, and the coupling makes the
// copies equal. The data are drawn from known weights.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/nlp/expr"
	"github.com/distopt/distopt/sparse"
)

const (
	owners, samplesEach = 10, 100
	features            = 5
	ridge               = 1e-3
)

var truth = [features]float64{2, -1, 0.5, 0, -1.5}

// owner builds the block of Σ log(1 + exp(-label xᵀw))/samples + ridge |w|²/2 for one owner.
func owner(i int) (aladin.Block, error) {
	var m expr.Model
	var w [features]expr.Expr
	coupling := sparse.NewBuilder((owners-1)*features, features)
	for j := range w {
		w[j] = m.FreeVar(0)
		m.Minimize(w[j].Square().Times(ridge / 2 / owners))
		if i > 0 { // equal to the owner before
			coupling.Add((i-1)*features+j, j, -1)
		}
		if i < owners-1 { // and to the one after
			coupling.Add(i*features+j, j, 1)
		}
	}
	random := rand.New(rand.NewPCG(uint64(i), 0))
	for range samplesEach {
		var score expr.Expr
		trueScore, label := 0.0, -1.0
		for j := range w {
			x := random.NormFloat64()
			score, trueScore = score.Add(w[j].Times(x)), trueScore+truth[j]*x
		}
		if random.Float64() < 1/(1+math.Exp(-trueScore)) {
			label = 1
		}
		m.Minimize(expr.Log(expr.Exp(score.Times(-label)).Plus(1)).Times(1.0 / (owners * samplesEach)))
	}
	problem, err := m.Problem()
	matrix, couplingErr := coupling.Build()
	return aladin.Block{Problem: problem, Coupling: matrix}, errors.Join(err, couplingErr)
}

func build() (problem *aladin.Problem, err error) {
	problem = &aladin.Problem{Blocks: make([]aladin.Block, owners)}
	for i := 0; i < owners && err == nil; i++ {
		problem.Blocks[i], err = owner(i)
	}
	return problem, err
}

func main() {
	problem, err := build()
	if err != nil {
		log.Fatal(err)
	}
	result, err := aladin.Solve(context.Background(), problem, aladin.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s after %d rounds\nfitted %5.2f\ntrue   %5.2f\n", result.Status, result.Iterations, result.Blocks[0].X, truth)
}
