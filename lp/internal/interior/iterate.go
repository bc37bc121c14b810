package interior

import (
	"math"

	"gonum.org/v1/gonum/floats"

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
	index int
	sign  float64
}

// vectors is an iterate or a direction.
type vectors struct{ v, y, s, z []float64 }

type direction struct {
	vectors
	primalLimit, dualLimit limit
}

type iterate struct {
	p           *model.Scaled
	system      *normal.System
	n, m        int
	bounds      []bound
	boundValues []float64
	fixed       []bool // entries of v with equal bounds; they never move

	vectors
	mu float64
	// The residuals: w - A x, cost - Ã'y - sum of sign z, and each bound's expression - s.
	primal, dual, slack []float64
	dualNorm            float64
	judged              model.Point

	theta, r                   []float64 // the diagonals of the Newton system
	target                     []float64 // the wanted change of s z
	centre                     float64   // the wanted s z
	step, trial                direction
	sought                     *direction // the one of them that is being computed
	refiner                    refiner
	regularise, regulariseDual float64
	damping                    float64 // multiplies regularise after a failed solve
	pivotShare                 float64
	primalScale                float64
	alphaP, alphaD             float64 // the lengths of step

	parts   []part
	threads int
	job     func(*part)
	runJob  func(int)
}

func newIterate(p *model.Scaled, system *normal.System, threads int) *iterate {
	m, n := p.A.Dims()
	it := &iterate{
		p: p, system: system, n: n, m: m, threads: threads, fixed: make([]bool, n+m),
		bounds: make([]bound, 0, n+m), boundValues: make([]float64, 0, n+m),
		damping: 1, pivotShare: firstPivotShare, regulariseDual: startPivotShare,
	}
	for k := range n + m {
		lower, upper := it.limits(k)
		if it.fixed[k] = lower == upper; it.fixed[k] {
			continue
		}
		if model.Finite(lower) {
			it.bounds, it.boundValues = append(it.bounds, bound{k, 1}), append(it.boundValues, lower)
		}
		if model.Finite(upper) {
			it.bounds, it.boundValues = append(it.bounds, bound{k, -1}), append(it.boundValues, upper)
		}
	}
	vector := func(n int) []float64 { return make([]float64, n) }
	pairs := len(it.bounds)
	for _, d := range []*vectors{&it.vectors, &it.step.vectors, &it.trial.vectors} {
		*d = vectors{vector(n + m), vector(m), vector(pairs), vector(pairs)}
	}
	it.primal, it.dual, it.slack = vector(m), vector(n+m), vector(pairs)
	it.theta, it.r, it.target = vector(n+m), vector(m), vector(pairs)
	it.judged = model.Point{X: vector(n), Y: vector(m)}
	it.divide()
	return it
}

func (it *iterate) limits(k int) (lower, upper float64) {
	if k < it.n {
		return it.p.Lower[k], it.p.Upper[k]
	}
	return it.p.RowLower[k-it.n], it.p.RowUpper[k-it.n]
}

// updateResiduals computes primal, dual, slack and mu.
func (it *iterate) updateResiduals() {
	it.image(it.primal, it.v)
	floats.Scale(-1, it.primal)
	clear(it.dual[:it.n])
	it.system.AddMulT(it.dual, it.y)
	copy(it.dual[it.n:], it.y)
	it.each((*part).finishResiduals)
	squares := 0.0
	for k := range it.parts {
		squares += it.parts[k].squares
	}
	it.mu, it.dualNorm = it.meanProduct(), math.Sqrt(squares)
}

// meanProduct returns the mean of the products s z that the parts last added up.
func (it *iterate) meanProduct() (sum float64) {
	for k := range it.parts {
		sum += it.parts[k].products
	}
	return sum / float64(max(len(it.bounds), 1))
}

// measure sets judged to the iterate within its bounds, and returns its unscaled residuals.
func (it *iterate) measure() model.Residuals {
	it.each((*part).project)
	it.system.AddMulT(it.trial.v, it.judged.Y)
	it.system.AddMul(it.trial.v[it.n:], it.judged.X)
	it.each((*part).tallyJudged)
	var tally model.Tally
	for k := range it.parts {
		for sum, v := range it.parts[k].tally {
			tally[sum] += v
		}
	}
	return tally.Residuals(it.p.Constant)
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

func norm(v []float64) float64 { return math.Sqrt(floats.Dot(v, v)) }
