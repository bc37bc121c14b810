package model

import "math"

// Both tolerances are relative to the terms of the sum that they judge, so
// scaling rows or columns never changes a verdict.
const (
	// rayTol is the share of its terms by which a sum may miss its sign. A ray
	// that passes is exact for a matrix whose entries differ by no more.
	rayTol = 1e-10
	// rayMargin is the share of its terms by which a ray's value must be positive.
	rayMargin = 1e-10
)

// RayCuts are the thresholds, relative to a candidate ray's largest entry in
// the scaled program, below which entries are in turn taken for noise.
var RayCuts = [...]float64{1e-13, 1e-10, 1e-7, 1e-4}

// RayTally holds the sums that decide whether a direction is a certificate.
// Tallies of disjoint sets of rows and columns add up entry by entry.
type RayTally [rayTallyLen]float64

const (
	rayValue = iota
	rayTerms
	rayFaults
	rayMiss
	rayTallyLen
)

// AddMultiplier counts one entry of y or of -A'y in a proof of infeasibility.
// terms is the sum of the magnitudes that the entry was added up from.
func (t *RayTally) AddMultiplier(v, terms, lower, upper float64) {
	bound := BoundOf(v, lower, upper)
	negligible := math.Abs(v) <= rayTol*terms
	switch {
	case !Finite(bound) && !negligible:
		t[rayFaults]++
		t[rayMiss] += math.Abs(v)
	case Finite(bound) && !negligible:
		t[rayValue] += v * bound
		t[rayTerms] += terms * math.Abs(bound)
	}
}

// AddMove counts one entry of x or of A x in an improving direction; the cost
// of a row is 0. terms is as in AddMultiplier.
func (t *RayTally) AddMove(v, terms, cost, lower, upper float64) {
	if Finite(BoundOf(-v, lower, upper)) && math.Abs(v) > rayTol*terms {
		t[rayFaults]++
		t[rayMiss] += math.Abs(v)
	}
	t[rayValue] -= cost * v
	t[rayTerms] += math.Abs(cost * v)
}

// Proves reports whether the direction is a certificate.
func (t *RayTally) Proves() bool { return t[rayFaults] == 0 && t.Closeness() > 0 }

// Closeness returns the direction's value over the sum by which it misses its
// signs, or 0 if the value is not positive by the margin.
func (t *RayTally) Closeness() float64 {
	if t[rayValue] > rayMargin*t[rayTerms] {
		return t[rayValue] / t[rayMiss]
	}
	return 0
}

// TallyDualRay judges y as a Farkas ray: with z = -A'y, every multiplier has
// its bound, and the sum of multipliers times bounds is positive. Since
// y'Ax + z'x = 0 for all x, no x can then satisfy the bounds.
func (p *LP) TallyDualRay(y []float64) *RayTally {
	var tally RayTally
	for i, v := range y {
		tally.AddMultiplier(v, math.Abs(v), p.RowLower[i], p.RowUpper[i])
	}
	for j := range p.A.Cols {
		price, terms := p.Price(j, y)
		tally.AddMultiplier(-price, terms, p.Lower[j], p.Upper[j])
	}
	return &tally
}

// TallyPrimalRay judges x as a direction that lowers the cost and moves neither
// a column nor a row towards a bound.
func (p *LP) TallyPrimalRay(x []float64) *RayTally {
	var tally RayTally
	for j, v := range x {
		tally.AddMove(v, math.Abs(v), p.Cost[j], p.Lower[j], p.Upper[j])
	}
	activity, terms := make([]float64, p.A.Rows), make([]float64, p.A.Rows)
	p.Activities(activity, terms, x)
	for i, v := range activity {
		tally.AddMove(v, terms[i], 0, p.RowLower[i], p.RowUpper[i])
	}
	return &tally
}

// Price returns entry j of A'y and the sum of its terms' magnitudes.
func (p *LP) Price(j int, y []float64) (price, terms float64) {
	rows, values := p.A.Column(j)
	for k, i := range rows {
		term := values[k] * y[i]
		price += term
		terms += math.Abs(term)
	}
	return price, terms
}

// Activities sets activity to A x and terms to |A| |x|.
func (p *LP) Activities(activity, terms, x []float64) {
	clear(activity)
	clear(terms)
	for j, v := range x {
		if v == 0 {
			continue
		}
		rows, values := p.A.Column(j)
		for k, i := range rows {
			activity[i] += values[k] * v
			terms[i] += math.Abs(values[k] * v)
		}
	}
}

// Largest returns the largest magnitude in v.
func Largest(v []float64) float64 {
	largest := 0.0
	for _, e := range v {
		if math.Abs(e) > largest {
			largest = math.Abs(e)
		}
	}
	return largest
}

// CutDualRay zeroes the entries of y that are at most floor or lack their bound.
func (p *LP) CutDualRay(y []float64, floor float64) {
	for i, v := range y {
		if math.Abs(v) <= floor || !Finite(BoundOf(v, p.RowLower[i], p.RowUpper[i])) {
			y[i] = 0
		}
	}
}

// CutPrimalRay zeroes the entries of x that are at most floor or head for a bound.
func (p *LP) CutPrimalRay(x []float64, floor float64) {
	for j, v := range x {
		if math.Abs(v) <= floor || Finite(BoundOf(-v, p.Lower[j], p.Upper[j])) {
			x[j] = 0
		}
	}
}
