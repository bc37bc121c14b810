package nlp

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// Constraint is Lower <= Func(x) <= Upper, for FromGonum. Grad and Hess may be nil.
type Constraint struct {
	optimize.Problem
	Lower, Upper float64
}

// FromGonum returns the problem of minimising a gonum objective from start, within
// bounds (which may be nil) and constraints. Derivatives are dense. If any function lacks
// Grad or Hess, finite differences or a quasi-Newton Hessian stand in.
func FromGonum(objective optimize.Problem, start, lower, upper []float64, constraints ...Constraint) *Problem {
	p := &Problem{Start: start, Lower: lower, Upper: upper, Objective: objective.Func, Gradient: objective.Grad, RowLower: []float64{}}
	n, first, second := len(start), true, objective.Hess != nil
	for _, c := range constraints {
		p.RowLower, p.RowUpper = append(p.RowLower, c.Lower), append(p.RowUpper, c.Upper)
		first, second = first && c.Grad != nil, second && c.Hess != nil
	}
	p.Constraints = func(values, x []float64) {
		for i, c := range constraints {
			values[i] = c.Func(x)
		}
	}
	if first {
		p.Jacobian = func(values, x []float64) {
			for i, c := range constraints {
				c.Grad(values[i*n:(i+1)*n], x)
			}
		}
	}
	if second && n > 0 {
		h := mat.NewSymDense(n, nil)
		add := func(values, x []float64, f optimize.Problem, weight float64) {
			h.Zero()
			f.Hess(h, x)
			for i := range n {
				for j := range i + 1 {
					values[i*(i+1)/2+j] += weight * h.At(i, j)
				}
			}
		}
		p.Hessian = func(values, x []float64, sigma float64, y []float64) {
			add(values, x, objective, sigma)
			for i, c := range constraints {
				add(values, x, c.Problem, y[i])
			}
		}
	}
	return p
}
