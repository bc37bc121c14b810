package aladin_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/distopt/distopt/aladin"
	"github.com/distopt/distopt/nlp/expr"
	"github.com/distopt/distopt/sparse"
)

var inf = math.Inf(1)

// part states one block on variables that have been made for it.
type part struct {
	start        []float64
	lower, upper []float64 // nil for none
	state        func(m *expr.Model, x []expr.Expr)
}

// link is the coupling row x[a][i] - x[b][j] = offset.
type link struct {
	a, i, b, j int
	offset     float64
}

// equal links the first n variables of block a to those of block b.
func equal(a, b, n int) (links []link) {
	for i := range n {
		links = append(links, link{a, i, b, i, 0})
	}
	return links
}

func build(t testing.TB, parts []part, links []link) *aladin.Problem {
	t.Helper()
	p := &aladin.Problem{B: make([]float64, len(links))}
	builders := make([]*sparse.Builder, len(parts))
	for k, part := range parts {
		builders[k] = sparse.NewBuilder(len(links), len(part.start))
	}
	for row, l := range links {
		builders[l.a].Add(row, l.i, 1)
		builders[l.b].Add(row, l.j, -1)
		p.B[row] = l.offset
	}
	for k, part := range parts {
		var m expr.Model
		var x []expr.Expr
		for j, start := range part.start {
			if part.lower == nil {
				x = append(x, m.FreeVar(start))
			} else {
				x = append(x, m.Var(part.lower[j], part.upper[j], start))
			}
		}
		part.state(&m, x)
		p.Blocks = append(p.Blocks, aladin.Block{Problem: must(m.Problem())(t), Coupling: must(builders[k].Build())(t)})
	}
	return p
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func all(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// known is a problem with its optimum: all blocks' variables in order, and the objective.
type known struct {
	name      string
	parts     []part
	links     []link
	x         []float64
	objective float64
	accuracy  float64 // of x; zero means 1e-5
}

func (k known) problem(t testing.TB) *aladin.Problem { return build(t, k.parts, k.links) }

func left(m *expr.Model, u []expr.Expr) {
	m.Minimize(u[0].Plus(-1).Square().Times(2))
	m.AtLeast(u[0].Mul(u[1]), 1)
}

func right(m *expr.Model, v []expr.Expr) {
	m.Minimize(v[1].Plus(-2).Square())
	m.AtMost(v[0].Mul(v[1]), 1.5)
}

func beale(third float64) []part {
	half := all(3, 0.5)
	return []part{
		{start: half, state: func(m *expr.Model, u []expr.Expr) {
			m.Minimize(expr.Const(9), u[0].Times(-8), u[1].Times(-6), u[2].Times(-4))
			m.AtMost(expr.Sum(u[0], u[1], u[2].Times(third)), 3)
		}},
		{start: half, state: func(m *expr.Model, v []expr.Expr) {
			m.Minimize(v[0].Square().Times(2), v[1].Square().Times(2), v[2].Square())
			m.AtLeast(v[0], 0)
			m.AtLeast(v[1], 0)
		}},
		{start: half, state: func(m *expr.Model, w []expr.Expr) {
			m.Minimize(w[0].Mul(w[1]).Times(2), w[0].Mul(w[2]).Times(2))
			m.AtLeast(w[2], 0)
		}},
	}
}

func rosenbrock(first, second int) []part {
	return []part{
		{start: []float64{-2}, state: func(m *expr.Model, u []expr.Expr) { m.Minimize(u[0].Plus(-1).Square()) }},
		{start: []float64{-2, 1}, state: func(m *expr.Model, v []expr.Expr) {
			m.Minimize(v[second].Sub(v[first].Square()).Square().Times(100))
			m.AtLeast(v[0], -1.5)
		}},
	}
}

func bird() []part {
	start, lower, upper := all(2, -1), []float64{-10, -6.5}, all(2, 0)
	wave := func(outer, inner expr.Expr) expr.Expr { return outer.Mul(expr.Exp(inner.Plus(-1).Square())) }
	return []part{
		{start, lower, upper, func(m *expr.Model, u []expr.Expr) { m.Minimize(wave(expr.Sin(u[0]), expr.Cos(u[1]))) }},
		{start, lower, upper, func(m *expr.Model, v []expr.Expr) { m.Minimize(wave(expr.Cos(v[1]), expr.Sin(v[0]))) }},
		{start, lower, upper, func(m *expr.Model, w []expr.Expr) {
			m.Minimize(w[0].Sub(w[1]).Square())
			m.AtMost(w[0].Plus(5).Square().Add(w[1].Plus(5).Square()), 25)
		}},
	}
}

const mainU, mainV, mainObjective = 0.8165810768, 1.8369272110, 0.0938777373

var (
	mainProblem = known{"main", []part{
		{start: all(1, 0), state: func(m *expr.Model, u []expr.Expr) { m.Minimize(u[0].Plus(-1).Square().Times(2)) }},
		{start: all(2, 0), state: func(m *expr.Model, v []expr.Expr) {
			m.Minimize(v[1].Plus(-2).Square())
			m.Range(-1, v[0].Mul(v[1]), 1.5)
		}},
	}, equal(0, 1, 1), []float64{mainU, mainU, mainV}, mainObjective, 0}

	boothProblem = known{"booth", []part{
		{start: all(2, 0), state: func(m *expr.Model, u []expr.Expr) {
			m.Minimize(u[0].Add(m.Param(2).Mul(u[1])).Plus(-7).Square())
			m.AtMost(u[0].Add(u[1]).Sub(m.Param(3)), 0)
		}},
		{start: all(2, 0), state: func(m *expr.Model, v []expr.Expr) { m.Minimize(m.Param(2).Mul(v[0]).Add(v[1]).Plus(-5).Square()) }},
	}, equal(0, 1, 2), []float64{0.5, 2.5, 0.5, 2.5}, 4.5, 0}

	rosenbrockProblem = known{"rosenbrock", rosenbrock(0, 1), equal(0, 1, 1), all(3, 1), 0, 0}

	// smallProblems are those of the ALADIN-α toolbox.
	smallProblems = []known{
		mainProblem, boothProblem, rosenbrockProblem,
		{"micro", []part{{start: all(2, 0), state: left}, {start: all(2, 0), state: right}},
			equal(0, 1, 2), []float64{mainU, mainV, mainU, mainV}, mainObjective, 0},
		{"offset", []part{{start: all(2, 0), state: left}, {start: all(2, 0), state: right}},
			[]link{{0, 0, 1, 0, 0}, {0, 1, 1, 1, 0.1}}, []float64{mainU, mainV + 0.1, mainU, mainV}, mainObjective, 0},
		{"mini", []part{{[]float64{2, 1}, all(2, 0), all(2, 10), left}, {[]float64{0.5, 2.5}, all(2, 0), all(2, 10), right}},
			[]link{{0, 1, 1, 0, 0}}, []float64{20.0 / 17, 0.85, 0.85, 30.0 / 17}, 2.0 / 17, 0},
		{"rosenbrock b", rosenbrock(1, 0), []link{{0, 0, 1, 1, 0}}, all(3, 1), 0, 0},
		{"beale", beale(2), append(equal(0, 1, 3), equal(0, 2, 3)...), slices.Repeat([]float64{4.0 / 3, 7.0 / 9, 4.0 / 9}, 3), 1.0 / 9, 0},
		// The constraint is active with a zero multiplier, so x is only as good as the root of the tolerance.
		{"beale b", beale(1), append(equal(0, 1, 3), equal(0, 2, 3)...), all(9, 1), 0, 1e-3},
		{"bird", bird(), append(equal(0, 1, 2), equal(0, 2, 2)...), slices.Repeat([]float64{-1.5821422, -3.1302468}, 3), -106.7645367, 0},
		{"rastrigin", []part{
			{all(4, 0.1), all(4, -5.12), all(4, 5.12), func(m *expr.Model, u []expr.Expr) {
				m.Minimize(expr.Const(20))
				for _, x := range u {
					m.Minimize(expr.Cos(x.Times(2 * math.Pi)).Times(-10))
				}
			}},
			{all(4, 0.1), all(4, -5.12), all(4, 5.12), func(m *expr.Model, v []expr.Expr) {
				for _, x := range v {
					m.Minimize(x.Square())
				}
			}},
		}, equal(0, 1, 4), all(8, 0), -20, 0},
	}
)

// sensorRing locates n sensors on a circle from noisy positions and distances to the next one.
func sensorRing(t testing.TB, n int) *aladin.Problem {
	rng := rand.New(rand.NewPCG(7, 0))
	seen := make([][]float64, n)
	for i := range seen {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
		seen[i] = []float64{float64(n)*cos + rng.NormFloat64(), float64(n)*sin + rng.NormFloat64()}
	}
	var parts []part
	var links []link
	for i := range n {
		next := (i + 1) % n
		positions, distance := slices.Concat(seen[i], seen[next]), 2*float64(n)*math.Sin(math.Pi/float64(n))+rng.NormFloat64()
		parts = append(parts, part{start: positions, state: func(m *expr.Model, x []expr.Expr) {
			for j, position := range positions {
				m.Minimize(x[j].Plus(-position).Square().Times(0.25))
			}
			miss := expr.Sqrt(x[0].Sub(x[2]).Square().Add(x[1].Sub(x[3]).Square())).Plus(-distance).Square()
			m.Minimize(miss.Times(0.5))
			m.AtMost(miss, 1)
		}})
		links = append(links, link{i, 2, next, 0, 0}, link{i, 3, next, 1, 0})
	}
	return build(t, parts, links)
}
