package consensus

import "github.com/distopt/distopt/lp/internal/model"

// These are the two passes over the state in every step. Where there is vector
// code, it does the bulk with the same roundings, and these loops the rest.

// reflectClipped sets p = clip(mean - pull) and q = 2p - v, over the length of p.
func reflectClipped(p, q, v, mean, pull, lower, upper []float64) {
	n := len(p)
	q, v, mean, pull, lower, upper = q[:n], v[:n], mean[:n], pull[:n], lower[:n], upper[:n]
	for e := reflectBulk(p, q, v, mean, pull, lower, upper); e < n; e++ {
		p[e] = model.Clip(mean[e]-pull[e], lower[e], upper[e])
		q[e] = p[e] + p[e] - v[e]
	}
}

// halpern moves v to v + 2(q - p), and then by the weight towards the anchor.
func halpern(v, p, q, anchor []float64, weight float64) {
	n := len(v)
	p, q, anchor = p[:n], q[:n], anchor[:n]
	for e := halpernBulk(v, p, q, anchor, weight); e < n; e++ {
		step := q[e] - p[e]
		reflected := v[e] + (step + step)
		v[e] = reflected + float64(weight*(anchor[e]-reflected)) // the conversion forbids fusing
	}
}
