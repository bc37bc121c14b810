// Reactors controls two stirred reactors and a separator with a recycle stream. Each
// vessel is a block that chooses its own heating, and keeps a copy of the states of the
// vessel that feeds it. The reactions are A -> B and A -> C.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/nlp/expr"
	"github.com/distopt/distopt/sparse"
)

const (
	horizon      = 9
	period       = 0.01 // hours
	heatCapacity = 231
	heatUnit     = 1e4
)

// state is a temperature in kelvin, and the concentrations of A, B and C.
type state [4]expr.Expr

var (
	starts  = [3][4]float64{{360.69, 3.19, 0.15, 0.03}, {430.91, 2.76, 0.34, 0.08}, {430.42, 2.79, 0.38, 0.08}}
	targets = [3][4]float64{{369.53, 3.31, 0.17, 0.04}, {435.25, 2.75, 0.45, 0.11}, {435.25, 2.88, 0.50, 0.12}}
	maxHeat = [3]float64{5e4, 1.5e5, 2e5}
	weights = [4]float64{20, 1000, 1000, 1000}
	units   = [4]float64{400, 1, 1, 1} // keep the variables near 1
)

// plus returns s + h*d.
func (s state) plus(h float64, d state) state {
	for i := range s {
		s[i] = s[i].Add(d[i].Times(h))
	}
	return s
}

// overhead is what the separator sends back.
func overhead(s state) state {
	a, b, c := s[1].Times(2), s[2], s[3].Times(1.5)
	total := expr.Sum(a, b, c).Times(0.05).Plus(2.517)
	return state{s[0], a.Div(total), b.Div(total), c.Div(total)}
}

// rate is the derivative of a vessel's state s, given that of the vessel upstream.
func rate(vessel int, s, upstream state, heat expr.Expr) (d state) {
	inflow := func(perHour float64, from state) { d = d.plus(perHour, from.plus(-1, s)) }
	switch d[0] = heat.Times(1.0 / heatCapacity); vessel {
	case 0:
		inflow(5, state{expr.Const(300), expr.Const(4)})
		inflow(1.9, overhead(upstream))
	case 1:
		d[0] = d[0].Times(2) // it is half the size
		inflow(10, state{expr.Const(300), expr.Const(3)})
		inflow(13.766, upstream)
	default:
		d[0] = d[0].Plus(-9.5 / heatCapacity)
		inflow(12.44, upstream)
		inflow(-1.9, overhead(s))
		return d
	}
	reaction := func(energy float64) expr.Expr {
		return expr.Exp(expr.Const(-energy / 8.314).Div(s[0])).Times(3e6).Mul(s[1])
	}
	toB, toC := reaction(5e4), reaction(5.5e4)
	warming := toB.Times(5e4 / heatCapacity).Add(toC.Times(5.3e4 / heatCapacity))
	return d.plus(1, state{warming, toB.Add(toC).Neg(), toB, toC})
}

// advance takes one Runge-Kutta step.
func advance(vessel int, s, upstream state, heat expr.Expr) state {
	k1 := rate(vessel, s, upstream, heat)
	k2 := rate(vessel, s.plus(period/2, k1), upstream, heat)
	k3 := rate(vessel, s.plus(period/2, k2), upstream, heat)
	k4 := rate(vessel, s.plus(period, k3), upstream, heat)
	return s.plus(period/6, k1).plus(period/3, k2).plus(period/3, k3).plus(period/6, k4)
}

// block builds a vessel's problem. Its parameters are its own first state and the one
// upstream, and its first variables are its heating and its state after one step.
func block(vessel int, now [3][4]float64) (aladin.Block, error) {
	const shared = 4 * (horizon - 1) // coupling rows for each vessel's states
	var m expr.Model
	var s, upstream state
	feeder := (vessel + 2) % 3
	for i := range s {
		s[i] = m.Param(now[vessel][i])
	}
	for i := range s {
		upstream[i] = m.Param(now[feeder][i])
	}
	var owned, copied []int
	for k := range horizon {
		heat := m.Var(-maxHeat[vessel]/heatUnit, maxHeat[vessel]/heatUnit, 0).Times(heatUnit)
		m.Minimize(heat.Square().Times(1e-10))
		for i, next := range advance(vessel, s, upstream, heat) {
			own := m.Var(0, math.Inf(1), now[vessel][i]/units[i])
			m.Equal(own.Sub(next.Times(1/units[i])), 0)
			s[i], owned = own.Times(units[i]), append(owned, own.Index())
			m.Minimize(s[i].Plus(-targets[vessel][i]).Square().Times(weights[i]))
		}
		for i := 0; i < len(s) && k < horizon-1; i++ {
			other := m.FreeVar(now[feeder][i] / units[i])
			upstream[i], copied = other.Times(units[i]), append(copied, other.Index())
		}
	}
	problem, err := m.Problem()
	if err != nil {
		return aladin.Block{}, err
	}
	coupling := sparse.NewBuilder(3*shared, len(problem.Start))
	for row := range shared {
		coupling.Add(vessel*shared+row, owned[row], 1)
		coupling.Add(feeder*shared+row, copied[row], -1)
	}
	matrix, err := coupling.Build()
	return aladin.Block{Problem: problem, Coupling: matrix}, err
}

func build(now [3][4]float64) (problem *aladin.Problem, err error) {
	problem = &aladin.Problem{Blocks: make([]aladin.Block, len(now))}
	for vessel := 0; vessel < len(now) && err == nil; vessel++ {
		problem.Blocks[vessel], err = block(vessel, now)
	}
	return problem, err
}

// control runs the closed loop, and shows each step's states and the plan made from them.
func control(ctx context.Context, steps int, show func(now [3][4]float64, plan *aladin.Result)) error {
	now := starts
	problem, err := build(now)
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
		show(now, result)
		for vessel := range now {
			for i, unit := range units {
				now[vessel][i] = result.Blocks[vessel].X[1+i] * unit // a real plant would measure this
			}
		}
		for vessel := range now {
			if err := solver.SetParameters(vessel, slices.Concat(now[vessel][:], now[(vessel+2)%3][:])); err != nil {
				return err
			}
		}
	}
	return nil
}

func main() {
	fmt.Println("temperatures (K)          B in the product  rounds")
	err := control(context.Background(), 20, func(now [3][4]float64, plan *aladin.Result) {
		fmt.Printf("%7.2f %7.2f %7.2f  %17.3f  %6d\n", now[0][0], now[1][0], now[2][0], now[2][2], plan.Iterations)
	})
	if err != nil {
		log.Fatal(err)
	}
}
