// Sensors locates a ring of sensors from noisy readings of their positions and of the
// distances between neighbours. Each sensor is a block, with a copy of the next one's
// position. Under mpirun each rank builds only its own sensors:
//
//	go build -tags cgo_mpi -o bin/ ./examples/sensors && mpirun -n 2 bin/sensors -n 1000
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/cluster"
	"github.com/distopt/distopt/nlp/expr"
	"github.com/distopt/distopt/sparse"
)

// noise is the standard deviation of every reading, and also the most by which an
// estimated distance may differ from the one that was read.
const noise = 1.0

// reading is what sensor i of n measures: its position, and the distance to the next.
func reading(i, n int) (position [2]float64, distance float64) {
	random, radius := rand.New(rand.NewPCG(uint64(i), 0)), float64(n)
	north, east := math.Sincos(2 * math.Pi * float64(i) / radius)
	position = [2]float64{radius*east + noise*random.NormFloat64(), radius*north + noise*random.NormFloat64()}
	return position, 2*radius*math.Sin(math.Pi/radius) + noise*random.NormFloat64()
}

// sensor builds block i. Its variables are its own position and its copy of the next.
func sensor(i, n int) (aladin.Block, error) {
	var m expr.Model
	var gaps [2]expr.Expr
	coupling := sparse.NewBuilder(2*n, 4)
	for k, sign := range []float64{1, -1} {
		which := (i + k) % n
		position, _ := reading(which, n)
		for axis, read := range position {
			x := m.FreeVar(read)
			m.Minimize(x.Plus(-read).Square().Times(1 / (4 * noise * noise))) // half here, half at the neighbour
			coupling.Add(2*which+axis, x.Index(), sign)
			gaps[axis] = gaps[axis].Add(x.Times(sign))
		}
	}
	_, distance := reading(i, n)
	misfit := expr.Sqrt(gaps[0].Square().Add(gaps[1].Square())).Plus(-distance)
	m.Minimize(misfit.Square().Times(1 / (2 * noise * noise)))
	m.Range(-noise, misfit, noise)
	problem, err := m.Problem()
	matrix, couplingErr := coupling.Build()
	return aladin.Block{Problem: problem, Coupling: matrix}, errors.Join(err, couplingErr)
}

// build returns this rank's part of the ring.
func build(group *cluster.Group, n int) (problem *aladin.Problem, err error) {
	first, end := group.Blocks(n)
	problem = &aladin.Problem{Blocks: make([]aladin.Block, end-first)}
	for i := first; i < end && err == nil; i++ {
		problem.Blocks[i-first], err = sensor(i, n)
	}
	return problem, group.Agree(err)
}

func locate(group *cluster.Group, n int) error {
	if n < 3 {
		return errors.New("a ring needs at least 3 sensors")
	}
	problem, err := build(group, n)
	if err != nil {
		return err
	}
	result, err := aladin.Solve(context.Background(), problem, aladin.Settings{Group: group})
	if err == nil && group.Rank() == 0 {
		fmt.Printf("%d sensors: %s after %d rounds, misfit %.6f\n", n, result.Status, result.Iterations, result.Objective)
	}
	return err
}

func main() {
	n := flag.Int("n", 100, "the number of sensors")
	flag.Parse()
	group, err := cluster.World()
	if err == nil {
		err = errors.Join(locate(group, *n), group.Close())
	}
	if err != nil {
		log.Fatal(err)
	}
}
