//go:build !purego

package consensus

import "github.com/distopt/distopt/internal/dense"

// bulk returns how many of n entries the vector code takes.
func bulk(n int) int {
	if !dense.Accelerated() {
		return 0
	}
	return n &^ 3
}

func reflectBulk(p, q, v, mean, pull, lower, upper []float64) int {
	n := bulk(len(p))
	if n > 0 {
		reflectAVX(n, &p[0], &q[0], &v[0], &mean[0], &pull[0], &lower[0], &upper[0])
	}
	return n
}

func halpernBulk(v, p, q, anchor []float64, weight float64) int {
	n := bulk(len(v))
	if n > 0 {
		halpernAVX(n, &v[0], &p[0], &q[0], &anchor[0], weight)
	}
	return n
}

//go:noescape
func reflectAVX(n int, p, q, v, mean, pull, lower, upper *float64)

//go:noescape
func halpernAVX(n int, v, p, q, anchor *float64, weight float64)
