package model

import "math"

// Residuals measures how far a point is from optimal. With r the rows'
// violations and s the reduced costs whose bound is missing,
//
//	Primal = |r| / (1 + |b|)
//	Dual   = |s| / (1 + |c|)
//	Gap    = max(|primal - dual objective|, sum |y r|, sum |x s|) / (1 + |objective|)
//
// in 2-norms. The two sums estimate how far the violations move the objective.
// An entry of b counts only up to the row's activity and one of c only up to
// A'y, so that a huge bound or cost that plays no part loosens nothing.
type Residuals struct {
	Objective         float64
	Primal, Dual, Gap float64
}

// Worst returns the largest of the three measures, or +Inf if one is NaN.
func (r Residuals) Worst() float64 {
	if worst := max(r.Primal, r.Dual, r.Gap); !math.IsNaN(worst) {
		return worst
	}
	return math.Inf(1)
}

// Tally holds the sums behind Residuals. Tallies of disjoint sets of rows and
// columns add up entry by entry.
type Tally [tallyLen]float64

const (
	violationSquares = iota
	boundSquares
	strayCostSquares
	costSquares
	primalObjective
	dualObjective
	violationEffect
	strayCostEffect
	tallyLen
)

// AddRow counts a row with the given value of A x and a dual whose bound exists.
func (t *Tally) AddRow(activity, y, lower, upper float64) {
	inside := Clip(activity, lower, upper)
	violation, size := activity-inside, math.Abs(inside)
	if bound := BoundSize(lower, upper); bound < size {
		size = bound
	}
	t[violationSquares] += violation * violation
	t[boundSquares] += size * size
	t[violationEffect] += math.Abs(y * violation)
	t[dualObjective] += y * BoundOf(y, lower, upper)
}

// AddColumn counts a column with a value x within its bounds; price is its entry of A'y.
func (t *Tally) AddColumn(x, price, cost, lower, upper float64) {
	z, size := cost-price, math.Abs(cost)
	if math.Abs(price) < size {
		size = math.Abs(price)
	}
	t[costSquares] += size * size
	t[primalObjective] += cost * x
	// A bound far beyond x would turn rounding in z into a gap, so there z
	// counts as a residual instead.
	if bound := BoundOf(z, lower, upper); math.Abs(bound) <= farBound*(1+math.Abs(x)) {
		t[dualObjective] += z * bound
		return
	}
	t[strayCostSquares] += z * z
	t[strayCostEffect] += math.Abs(z * x)
}

// farBound is the ratio to 1 + |x| past which a bound counts as missing.
const farBound = 1e6

// Residuals turns the sums over a whole program into its residuals.
func (t *Tally) Residuals(constant float64) Residuals {
	objective := t[primalObjective] + constant
	gap := max(math.Abs(t[primalObjective]-t[dualObjective]), t[violationEffect], t[strayCostEffect])
	return Residuals{
		Objective: objective,
		Primal:    math.Sqrt(t[violationSquares]) / (1 + math.Sqrt(t[boundSquares])),
		Dual:      math.Sqrt(t[strayCostSquares]) / (1 + math.Sqrt(t[costSquares])),
		Gap:       gap / (1 + math.Abs(objective)),
	}
}

// Measure projects the point in place and returns its residuals.
func (p *LP) Measure(at Point) Residuals {
	p.Project(at)
	var tally Tally
	activity := make([]float64, p.A.Rows)
	for j, x := range at.X {
		rows, values := p.A.Column(j)
		price := 0.0
		for k, i := range rows {
			activity[i] += values[k] * x
			price += values[k] * at.Y[i]
		}
		tally.AddColumn(x, price, p.Cost[j], p.Lower[j], p.Upper[j])
	}
	for i, y := range at.Y {
		tally.AddRow(activity[i], y, p.RowLower[i], p.RowUpper[i])
	}
	return tally.Residuals(p.Constant)
}
