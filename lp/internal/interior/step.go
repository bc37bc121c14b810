package interior

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/distopt/distopt/lp/internal/model"
)

const (
	// regularisation, relative to the start's z/s, bounds Θ. dualRegularisation,
	// relative to s/z, keeps the rounding in a redundant row from blowing up its dual.
	regularisation, dualRegularisation = 1e-12, 1e-15
	// The share by which pivots grow: at the start, where accuracy does not
	// matter, and then from just above rounding to at most the last.
	startPivotShare, firstPivotShare, lastPivotShare = 1e-10, 1e-14, 1e-11
	// A direction that refinement cannot mend is found again with up to maxDamping times more.
	maxDamping = 1e6
	// freeBarrier weighs the barrier that a free variable is lent.
	freeBarrier = 1e-2
	// Gondzio's correctors aim at a step longer by correctorReach, with all
	// products within correctorBand of the target.
	correctorReach, correctorBand = 0.2, 10
	maxCorrectors                 = 4
	// correctorSolves is the time of a corrector, with its passes over the vectors, in solves.
	correctorSolves = 4
	// dualNoise is the relative growth of the dual residual that only an unstable solve explains.
	dualNoise = 1e-10
)

// advance takes one step of Mehrotra's predictor-corrector method: an affine
// direction towards s z = 0, whose progress sets the centring sigma =
// (mu_affine/mu)^3; then a direction towards s z = sigma mu that corrects for the
// affine one's second-order term; then Gondzio's centrality correctors.
func (it *iterate) advance() error {
	it.setTheta()
	if err := it.factor(it.pivotShare); err != nil {
		return err
	}
	for k := range it.target {
		it.target[k] = -it.s[k] * it.z[k]
	}
	if err := it.direction(&it.step, false); err != nil {
		return err
	}
	alphaP, alphaD := it.stepLengths(&it.step)
	ratio := it.muAfter(&it.step, alphaP, alphaD) / max(it.mu, math.SmallestNonzeroFloat64)
	centre := model.Clip(ratio*ratio*ratio, 1e-6, 0.9) * it.mu
	// After a very short affine step its second-order term says little.
	trust := min(1, 10*min(alphaP, alphaD))
	for k := range it.target {
		it.target[k] += centre - trust*it.step.s[k]*it.step.z[k]
	}
	if err := it.direction(&it.step, true); err != nil {
		return err
	}
	if it.refiner.failed && it.damping < maxDamping {
		it.damping *= 1e3
		return it.advance()
	}
	it.damping = max(1, it.damping/4)
	if err := it.correctCentrality(centre); err != nil {
		return err
	}
	before := norm(it.dual)
	it.move()
	it.updateResiduals()
	if norm(it.dual) > 2*before+dualNoise*(norm(it.p.Cost)+norm(it.y)) {
		it.system.Stabilise()
	}
	return nil
}

// setTheta sets Θ = 1/(sum of z/s). A free variable gets the curvature of a
// barrier whose bound lies at some distance. The regularisation fades as a
// variable grows, so that one with far to go can speed up.
func (it *iterate) setTheta() {
	clear(it.theta)
	for k, b := range it.bounds {
		it.theta[b.index] += it.z[k] / it.s[k]
	}
	for k, curvature := range it.theta {
		if it.fixed[k] {
			continue
		}
		if curvature == 0 {
			distance := math.Abs(it.v[k]) + it.primalScale
			curvature = freeBarrier * it.mu / (distance * distance)
		}
		it.theta[k] = 1 / (curvature + it.damping*it.regularise*it.primalScale/(it.primalScale+math.Abs(it.v[k])))
	}
}

func (it *iterate) factor(share float64) error {
	for i := range it.r {
		it.r[i] = it.theta[it.n+i] + it.regulariseDual
	}
	for {
		lost, err := it.system.Factor(it.theta, it.r, share)
		if lost == 0 || err != nil || share >= lastPivotShare {
			return err
		}
		it.system.Stabilise()
		share *= 10
		it.pivotShare = share
	}
}

// direction solves the Newton equations for the change it.target of s z:
//
//	Ã dv = primal,   Ã'dy + sum of sign dz = dual,
//	ds = sign dv + slack,   z ds + s dz = target.
func (it *iterate) direction(d *vectors, refine bool) error {
	for k, residual := range it.dual {
		d.v[k] = -residual
	}
	for k, b := range it.bounds {
		d.v[b.index] += b.sign * (it.target[k] - it.z[k]*it.slack[k]) / it.s[k]
	}
	floats.Mul(d.v, it.theta)
	dx, dw := d.v[:it.n], d.v[it.n:]
	floats.AddTo(d.y, it.primal, dw)
	if err := it.solve(dx, dw, d.y); err != nil {
		return err
	}
	if refine {
		if err := it.refine(d); err != nil {
			return err
		}
	}
	for k, b := range it.bounds {
		d.s[k] = b.sign*d.v[b.index] + it.slack[k]
		d.z[k] = (it.target[k] - it.z[k]*d.s[k]) / it.s[k]
	}
	return nil
}

// solve turns the parts of dv that do not depend on dy into dv, and the right side into dy.
func (it *iterate) solve(dx, dw, dy []float64) error {
	err := it.system.Solve(dx, dy)
	for i, lambda := range dy {
		dw[i] += it.theta[it.n+i] * lambda
		dy[i] = -lambda
	}
	return err
}

// correctCentrality spends about as much on correctors as a factorisation costs.
func (it *iterate) correctCentrality(centre float64) error {
	ratio := it.system.FactorCost() / (correctorSolves * (1 + it.system.SolveCost()))
	it.alphaP, it.alphaD = it.stepLengths(&it.step)
	for range int(model.Clip(1+math.Log2(ratio), 1, maxCorrectors)) {
		if min(it.alphaP, it.alphaD) > 1-correctorReach/2 {
			break
		}
		reachP, reachD := min(1, it.alphaP+correctorReach), min(1, it.alphaD+correctorReach)
		for k := range it.target {
			product := (it.s[k] + reachP*it.step.s[k]) * (it.z[k] + reachD*it.step.z[k])
			change := model.Clip(product, centre/correctorBand, centre*correctorBand) - product
			it.target[k] += model.Clip(change, -centre*correctorBand, math.MaxFloat64)
		}
		if err := it.direction(&it.trial, true); err != nil {
			return err
		}
		alphaP, alphaD := it.stepLengths(&it.trial)
		if it.refiner.failed || !(alphaP+alphaD > 1.01*(it.alphaP+it.alphaD)) {
			break
		}
		it.step, it.trial, it.alphaP, it.alphaD = it.trial, it.step, alphaP, alphaD
	}
	return nil
}

// stepLengths returns the longest primal and dual steps, up to 1, that keep s and z positive.
func (it *iterate) stepLengths(d *vectors) (alphaP, alphaD float64) {
	alphaP, _ = longestStep(it.s, d.s)
	alphaD, _ = longestStep(it.z, d.z)
	return min(1, alphaP), min(1, alphaD)
}

// longestStep also returns the entry that blocks the step, or -1. It looks a
// little past 1, so that a full step never lands on a bound.
func longestStep(v, dv []float64) (alpha float64, blocking int) {
	alpha, blocking = 1.001, -1
	for k, change := range dv {
		if v[k]+alpha*change < 0 {
			alpha, blocking = -v[k]/change, k
		}
	}
	return alpha, blocking
}

func (it *iterate) muAfter(d *vectors, alphaP, alphaD float64) float64 {
	sum := 0.0
	for k := range it.s {
		sum += (it.s[k] + alphaP*d.s[k]) * (it.z[k] + alphaD*d.z[k])
	}
	return sum / float64(max(len(it.s), 1))
}

// move takes the step by Mehrotra's rule: it stops where the blocking pair's
// product is a small share of the coming mu.
func (it *iterate) move() {
	const share, shortest, longest = 0.05, 0.9, 1 - 1e-6
	d := &it.step
	fullP, blockP := longestStep(it.s, d.s)
	fullD, blockD := longestStep(it.z, d.z)
	product := share * it.muAfter(d, min(1, fullP), min(1, fullD))
	shorten := func(full float64, k int, own, partner, partnerStep []float64, partnerFull float64) float64 {
		if k < 0 {
			return 1
		}
		if left := own[k] * (partner[k] + min(1, partnerFull)*partnerStep[k]); left > 0 {
			return min(1, full*model.Clip(1-product/left, shortest, longest))
		}
		return full * shortest
	}
	it.alphaP = shorten(fullP, blockP, it.s, it.z, d.z, fullD)
	it.alphaD = shorten(fullD, blockD, it.z, it.s, d.s, fullP)
	floats.AddScaled(it.v, it.alphaP, d.v)
	floats.AddScaled(it.s, it.alphaP, d.s)
	floats.AddScaled(it.y, it.alphaD, d.y)
	floats.AddScaled(it.z, it.alphaD, d.z)
}
