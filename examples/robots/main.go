// Robots steers two wheeled robots past each other by model predictive control. Each
// robot is a block that plans its own path; the first also keeps a copy of the second's
// path, and stays clear of it. One solver serves all steps: each step sets the measured
// states as parameters, and starts from the last plan.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/nlp/expr"
	"github.com/distopt/distopt/sparse"
)

const (
	horizon   = 9   // steps that a plan looks ahead
	period    = 0.1 // of a step, in seconds
	clearance = 2
	steps     = 40
)

// A state is east, north and heading.
var (
	starts = [2][]float64{{0, 0, 0}, {10, 10, 0}}
	goals  = [2][2]float64{{10, 10}, {0, 0}}
)

// plan adds one robot to a model, and returns its positions. The first three variables
// are its state after one step.
func plan(m *expr.Model, start []float64, goal [2]float64) (path [horizon][2]expr.Expr) {
	states := [horizon + 1][3]expr.Expr{{m.Param(start[0]), m.Param(start[1]), m.Param(start[2])}}
	for k := range horizon {
		states[k+1] = [3]expr.Expr{m.FreeVar(start[0]), m.FreeVar(start[1]), m.FreeVar(start[2])}
	}
	var before [3]expr.Expr
	for k, state := range states {
		speed, turn := m.FreeVar(0), m.FreeVar(0)
		m.Minimize(speed.Square(), turn.Square())
		rate := [3]expr.Expr{speed.Mul(expr.Cos(state[2])), speed.Mul(expr.Sin(state[2])), turn}
		if k > 0 {
			for i := range state { // the trapezoid rule
				m.Equal(state[i].Sub(states[k-1][i]).Sub(before[i].Add(rate[i]).Times(period/2)), 0)
			}
			m.Minimize(state[0].Plus(-goal[0]).Square(), state[1].Plus(-goal[1]).Square())
			path[k-1] = [2]expr.Expr{state[0], state[1]}
		}
		before = rate
	}
	return path
}

func build(states [2][]float64) (*aladin.Problem, error) {
	var models [2]expr.Model
	first, second := plan(&models[0], states[0], goals[0]), plan(&models[1], states[1], goals[1])
	var coupled [2][]expr.Expr // row r says coupled[0][r] = coupled[1][r]
	for k, own := range first {
		east, north := models[0].FreeVar(states[1][0]), models[0].FreeVar(states[1][1])
		models[0].AtLeast(own[0].Sub(east).Square().Add(own[1].Sub(north).Square()), clearance*clearance)
		coupled[0], coupled[1] = append(coupled[0], east, north), append(coupled[1], second[k][:]...)
	}
	problem := &aladin.Problem{}
	for i, sign := range []float64{1, -1} {
		block, err := models[i].Problem()
		if err != nil {
			return nil, err
		}
		coupling := sparse.NewBuilder(len(coupled[i]), len(block.Start))
		for row, variable := range coupled[i] {
			coupling.Add(row, variable.Index(), sign)
		}
		matrix, err := coupling.Build()
		if err != nil {
			return nil, err
		}
		problem.Blocks = append(problem.Blocks, aladin.Block{Problem: block, Coupling: matrix})
	}
	return problem, nil
}

// drive runs the closed loop, and shows each step's states and the plan made from them.
func drive(ctx context.Context, show func(states [2][]float64, plan *aladin.Result)) error {
	states := starts
	problem, err := build(states)
	if err != nil {
		return err
	}
	solver, err := aladin.NewSolver(problem, aladin.Settings{})
	if err != nil {
		return err
	}
	defer solver.Close()
	for step := range steps {
		result, err := solver.Solve(ctx)
		if err != nil {
			return err
		}
		if result.Status != distopt.Optimal {
			return fmt.Errorf("step %d: %s: %s", step, result.Status, result.Message)
		}
		show(states, result)
		for i := range states {
			states[i] = result.Blocks[i].X[:3] // a real robot would measure this
			if err := solver.SetParameters(i, states[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func distance(a, b []float64) float64 { return math.Hypot(a[0]-b[0], a[1]-b[1]) }

func main() {
	fmt.Println("   first robot    second robot   apart  rounds")
	err := drive(context.Background(), func(s [2][]float64, plan *aladin.Result) {
		fmt.Printf("%7.2f %6.2f  %7.2f %6.2f  %6.2f  %6d\n", s[0][0], s[0][1], s[1][0], s[1][1], distance(s[0], s[1]), plan.Iterations)
	})
	if err != nil {
		log.Fatal(err)
	}
}
