package main

import (
	"math"
	"testing"

	"github.com/distopt/distopt/examples/internal/compare"
)

func TestMatchesCentralAndTheTruth(t *testing.T) {
	problem, err := build()
	if err != nil {
		t.Fatal(err)
	}
	for j, w := range compare.WithCentral(t, problem).Blocks[owners-1].X {
		if math.Abs(w-truth[j]) > 0.35 {
			t.Errorf("weight %d is %v, far from %v", j, w, truth[j])
		}
	}
}
