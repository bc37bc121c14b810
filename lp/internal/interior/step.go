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
	// Choosing pivots takes several times longer. From costlyFlops on, a lost pivot is
	// not reason enough for it: a direction must have suffered too.
	costlyFlops = 1e9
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
	it.each((*part).setTheta)
	if err := it.factor(it.pivotShare); err != nil {
		return err
	}
	if err := it.findDirection(&it.step, (*part).aimAtZero, false); err != nil {
		return err
	}
	ratio := it.muAfterStep() / max(it.mu, math.SmallestNonzeroFloat64)
	it.centre = model.Clip(ratio*ratio*ratio, 1e-6, 0.9) * it.mu
	if err := it.findDirection(&it.step, (*part).aimAtCentre, true); err != nil {
		return err
	}
	if it.refiner.failed && it.damping < maxDamping {
		if it.damping *= 1e3; it.pivotShare > firstPivotShare {
			it.system.Stabilise()
		}
		return it.advance()
	}
	it.damping = max(1, it.damping/4)
	if err := it.correctCentrality(); err != nil {
		return err
	}
	before := it.dualNorm
	it.move()
	it.updateResiduals()
	if it.dualNorm > 2*before && it.dualNorm > 2*before+dualNoise*(norm(it.p.Cost)+norm(it.y)) {
		it.system.Stabilise()
	}
	return nil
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
		if it.system.Flops() < costlyFlops {
			it.system.Stabilise()
		}
		share *= 10
		it.pivotShare = share
	}
}

// findDirection solves the Newton equations for the change of s z that aim sets as the target:
//
//	Ã dv = primal,   Ã'dy + sum of sign dz = dual,
//	ds = sign dv + slack,   z ds + s dz = target.
func (it *iterate) findDirection(d *direction, aim func(*part), refine bool) error {
	it.sought = d
	it.each(aim)
	dx, dw := d.v[:it.n], d.v[it.n:]
	floats.AddTo(d.y, it.primal, dw)
	if err := it.solve(dx, dw, d.y); err != nil {
		return err
	}
	if refine {
		if err := it.refine(&d.vectors); err != nil {
			return err
		}
	}
	it.each((*part).finishDirection)
	d.primalLimit, d.dualLimit = unlimited, unlimited
	for k := range it.parts {
		p := &it.parts[k]
		d.primalLimit, d.dualLimit = d.primalLimit.or(p.primalLimit), d.dualLimit.or(p.dualLimit)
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
func (it *iterate) correctCentrality() error {
	ratio := it.system.FactorCost() / (correctorSolves * (1 + it.system.SolveCost()))
	it.alphaP, it.alphaD = it.step.lengths()
	for range int(model.Clip(1+math.Log2(ratio), 1, maxCorrectors)) {
		if min(it.alphaP, it.alphaD) > 1-correctorReach/2 {
			break
		}
		if err := it.findDirection(&it.trial, (*part).aimFarther, true); err != nil {
			return err
		}
		alphaP, alphaD := it.trial.lengths()
		if it.refiner.failed || !(alphaP+alphaD > 1.01*(it.alphaP+it.alphaD)) {
			break
		}
		it.step, it.trial, it.alphaP, it.alphaD = it.trial, it.step, alphaP, alphaD
	}
	return nil
}

// lengths returns the longest primal and dual steps, up to 1, that keep s and z positive.
func (d *direction) lengths() (alphaP, alphaD float64) {
	return min(1, d.primalLimit.length), min(1, d.dualLimit.length)
}

// muAfterStep gives the step its longest lengths, and returns the mu at its end.
func (it *iterate) muAfterStep() float64 {
	it.alphaP, it.alphaD = it.step.lengths()
	it.each((*part).sumProducts)
	return it.meanProduct()
}

// move takes the step by Mehrotra's rule: it stops where the blocking pair's
// product is a small share of the coming mu.
func (it *iterate) move() {
	const share, shortest, longest = 0.05, 0.9, 1 - 1e-6
	d, product := &it.step, share*it.muAfterStep()
	shorten := func(full limit, own, partner, partnerStep []float64, partnerLength float64) float64 {
		k := full.blocking
		if k < 0 {
			return 1
		}
		if left := own[k] * (partner[k] + partnerLength*partnerStep[k]); left > 0 {
			return min(1, full.length*model.Clip(1-product/left, shortest, longest))
		}
		return full.length * shortest
	}
	it.alphaP, it.alphaD = shorten(d.primalLimit, it.s, it.z, d.z, it.alphaD), shorten(d.dualLimit, it.z, it.s, d.s, it.alphaP)
	it.each((*part).takeStep)
	floats.AddScaled(it.y, it.alphaD, d.y)
}
