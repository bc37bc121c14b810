package consensus

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A slice of one entry is too short for the vector code.
func TestVectorCodeRoundsLikeTheLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const n = 23
	random := func() []float64 {
		v := make([]float64, n)
		for k := range v {
			v[k] = rng.NormFloat64()
		}
		return v
	}
	v, mean, pull, anchor := random(), random(), random(), random()
	lower, upper := slices.Repeat([]float64{-0.5}, n), slices.Repeat([]float64{0.5}, n)
	mean[2], lower[3], upper[4] = math.NaN(), math.Inf(-1), math.Inf(1)
	p, q, moved := make([]float64, n), make([]float64, n), slices.Clone(v)
	reflectClipped(p, q, v, mean, pull, lower, upper)
	halpern(moved, p, q, anchor, 0.3)
	for e := range n {
		var p1, q1 [1]float64
		reflectClipped(p1[:], q1[:], v[e:], mean[e:], pull[e:], lower[e:], upper[e:])
		halpern(v[e:e+1], p1[:], q1[:], anchor[e:], 0.3)
		if got, want := []float64{p[e], q[e], moved[e]}, []float64{p1[0], q1[0], v[e]}; slices.Compare(got, want) != 0 {
			t.Errorf("entry %d: %v, want %v", e, got, want)
		}
	}
}
