package interior

import (
	"math"

	"github.com/distopt/distopt/lp/internal/model"
	"github.com/distopt/distopt/lp/internal/normal"
)

// The method sees each row as a variable too: v = (x, w) with A x - w = 0, so
// that all inequalities are bounds on v. Each finite bound is a pair
//
//	s = sign (v[index] - value) >= 0,   z >= 0,   s z = mu,
//
// and s may differ from that expression until the iterate is feasible.
type bound struct {
	index       int
	sign, value float64
}

// vectors is an iterate or a direction.
type vectors struct{ v, y, s, z []float64 }

type iterate struct {
	p      *model.LP
	system *normal.System
	n, m   int
	bounds []bound
	fixed  []bool // entries of v with equal bounds; they never move

	vectors
	mu float64
	// The residuals: w - A x, cost - Ã'y - sum of sign z, and each bound's expression - s.
	primal, dual, slack []float64

	theta, r                   []float64 // the diagonals of the Newton system
	target                     []float64 // the wanted change of s z
	step, trial                vectors
	refiner                    refiner
	regularise, regulariseDual float64
	damping                    float64 // multiplies regularise after a failed solve
	pivotShare                 float64
	primalScale                float64
	alphaP, alphaD             float64 // the last step's lengths
}

func newIterate(p *model.LP, system *normal.System) *iterate {
	m, n := p.A.Dims()
	it := &iterate{p: p, system: system, n: n, m: m, fixed: make([]bool, n+m), damping: 1, pivotShare: firstPivotShare, regulariseDual: startPivotShare}
	for k := range n + m {
		lower, upper := it.limits(k)
		if it.fixed[k] = lower == upper; it.fixed[k] {
			continue
		}
		if model.Finite(lower) {
			it.bounds = append(it.bounds, bound{k, 1, lower})
		}
		if model.Finite(upper) {
			it.bounds = append(it.bounds, bound{k, -1, upper})
		}
	}
	vector := func(n int) []float64 { return make([]float64, n) }
	pairs := len(it.bounds)
	for _, d := range []*vectors{&it.vectors, &it.step, &it.trial} {
		*d = vectors{vector(n + m), vector(m), vector(pairs), vector(pairs)}
	}
	it.primal, it.dual, it.slack = vector(m), vector(n+m), vector(pairs)
	it.theta, it.r, it.target = vector(n+m), vector(m), vector(pairs)
	return it
}

func (it *iterate) limits(k int) (lower, upper float64) {
	if k < it.n {
		return it.p.Lower[k], it.p.Upper[k]
	}
	return it.p.RowLower[k-it.n], it.p.RowUpper[k-it.n]
}

func (it *iterate) point() model.Point { return model.Point{X: it.v[:it.n], Y: it.y} }

// updateResiduals computes primal, dual, slack and mu.
func (it *iterate) updateResiduals() {
	copy(it.primal, it.v[it.n:])
	copy(it.dual[it.n:], it.y)
	for j, x := range it.v[:it.n] {
		rows, values := it.p.A.Column(j)
		reduced := it.p.Cost[j]
		for k, i := range rows {
			it.primal[i] -= values[k] * x
			reduced -= values[k] * it.y[i]
		}
		it.dual[j] = reduced
	}
	for k, fixed := range it.fixed {
		if fixed {
			it.dual[k] = 0
		}
	}
	it.mu = 0
	for k, b := range it.bounds {
		it.dual[b.index] -= b.sign * it.z[k]
		it.slack[k] = b.sign*(it.v[b.index]-b.value) - it.s[k]
		it.mu += it.s[k] * it.z[k]
	}
	it.mu /= float64(max(len(it.bounds), 1))
}

// start is Mehrotra's: the feasible point nearest to the bounds' origin and the
// duals of least reduced cost, both then moved inside the bounds.
func (it *iterate) start(spread float64) error {
	for k := range it.v {
		lower, upper := it.limits(k)
		if it.v[k] = model.Clip(0, lower, upper); !it.fixed[k] {
			it.theta[k] = 1
		}
	}
	if err := it.factor(startPivotShare); err != nil {
		return err
	}
	x, w, lambda := it.v[:it.n], it.v[it.n:], it.step.y
	copy(lambda, w)
	if err := it.system.Solve(x, lambda); err != nil {
		return err
	}
	for i := range w {
		w[i] += it.theta[it.n+i] * lambda[i]
	}
	for j, c := range it.p.Cost {
		it.step.v[j] = it.theta[j] * c
	}
	if err := it.system.Solve(it.step.v[:it.n], it.y); err != nil {
		return err
	}
	it.updateResiduals()
	for k, b := range it.bounds {
		it.s[k], it.z[k] = it.slack[k], b.sign*it.dual[b.index]
		if lower, upper := it.limits(b.index); model.Finite(upper - lower) {
			it.z[k] = max(it.z[k], 0)
		}
	}
	it.moveInside(spread)
	it.updateResiduals()
	return nil
}

// moveInside shifts s and z until they are positive and their products alike.
func (it *iterate) moveInside(spread float64) {
	const floor, farSlack = 1e-2, 1e3
	shiftS, shiftZ := 0.0, 0.0
	for k := range it.bounds {
		shiftS, shiftZ = max(shiftS, -1.5*it.s[k]), max(shiftZ, -1.5*it.z[k])
	}
	// The floors matter when the cost or the right side is zero.
	shiftS, shiftZ = max(shiftS, floor*(it.typicalSlack()+model.Largest(it.v))), max(shiftZ, floor*model.Largest(it.p.Cost))
	if shiftZ == 0 {
		shiftZ = 1
	}
	shiftS *= spread
	// A bound far from the start must not set the scale of all the others.
	far := farSlack * max(shiftS, it.typicalSlack())
	var products, sumS, sumZ float64
	for k := range it.bounds {
		s, z := min(it.s[k], far)+shiftS, it.z[k]+shiftZ
		products, sumS, sumZ = products+s*z, sumS+s, sumZ+z
	}
	for k := range it.bounds {
		it.z[k] = (it.z[k] + shiftZ + products/(2*sumS)) * far / max(far, it.s[k])
		it.s[k] += shiftS + products/(2*sumZ)
	}
	it.primalScale = shiftS
	it.regularise, it.regulariseDual = regularisation*shiftZ/shiftS, dualRegularisation*shiftS/shiftZ
}

// typicalSlack returns the geometric mean of the distances to bounds that exceed 1.
func (it *iterate) typicalSlack() float64 {
	logs, count := 0.0, 1.0
	for _, s := range it.s {
		if s > 1 {
			logs, count = logs+math.Log(s), count+1
		}
	}
	return math.Exp(logs / count)
}

func norm(v []float64) float64 { return math.Sqrt(dot(v, v)) }

func dot(a, b []float64) float64 {
	sum := 0.0
	for k, v := range a {
		sum += v * b[k]
	}
	return sum
}
