package main

import (
	"testing"

	"github.com/distopt/distopt/lp"
)

func TestAscentConvergesWhereDescentDoesNot(t *testing.T) {
	const iterations = 10_000
	ascent, err := errorsOf([]lp.MultiblockSettings{{Rho: 1}}, iterations)
	if err != nil {
		t.Fatal(err)
	}
	descent, err := errorsOf([]lp.MultiblockSettings{{Dual: lp.Descent}}, iterations)
	if err != nil {
		t.Fatal(err)
	}
	if ascent[programs-1] > 1e-4 || descent[0] < 1e-2 {
		t.Errorf("errors: ascent %.0e, descent %.0e", ascent, descent)
	}
}
