package kkt

import (
	"testing"

	"github.com/distopt/distopt/sparse"
)

func BenchmarkFactor(b *testing.B) {
	for _, c := range []struct {
		name     string
		lower    *sparse.Matrix
		settings Settings
	}{
		{"strip", grid(5, 10000, 1), Settings{}},
		{"square", grid(300, 300, 1), Settings{}},
		{"cube", grid(30, 30, 30), Settings{}},
		{"cube, two threads", grid(30, 30, 30), Settings{Threads: 2}},
		{"zero diagonal", indefinite(newRand(1), 10000, 1, 1), Settings{Pivoting: true}},
		{"dense indefinite", indefinite(newRand(1), 2000, 200, 0.5), Settings{Pivoting: true}},
	} {
		b.Run(c.name, func(b *testing.B) {
			f := must(Analyse(c.lower, c.settings))
			must(f.Factor(c.lower.Values, nil))
			for b.Loop() {
				must(f.Factor(c.lower.Values, nil))
			}
			b.ReportMetric(f.Flops()*float64(b.N)/b.Elapsed().Seconds()/1e9, "Gflop/s")
		})
	}
}
