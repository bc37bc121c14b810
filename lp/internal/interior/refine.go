package interior

import "gonum.org/v1/gonum/floats"

const (
	maxRefinements, harmless, hopeless = 8, 1e-2, 1e3
	// roundingFloor, relative to |w|, is the residual that no step can remove.
	roundingFloor = 1e-14
)

// refiner holds the work space of refine.
type refiner struct {
	residual    []float64
	corrections []correction
	failed      bool // the last direction would do more harm than good
}

// correction is a change of (dv, dy) that keeps the dual equations, and its image Ã dv.
type correction struct{ v, y, image []float64 }

// refine makes d satisfy Ã dv = primal, the only Newton equation that an inexact
// factor disturbs. It is the generalised conjugate residual method with the
// factor as its preconditioner, so the residual never grows.
func (it *iterate) refine(d *vectors) error {
	r := &it.refiner
	if r.residual == nil {
		r.residual = make([]float64, it.m)
	}
	it.image(r.residual, d.v)
	floats.SubTo(r.residual, it.primal, r.residual)
	// An error is harmless if it is small beside the infeasibility, or if its
	// effect on the objective is small beside mu.
	enough := max(harmless*norm(it.primal), harmless*it.mu/(1+10*norm(it.y)), roundingFloor*(1+norm(it.v[it.n:])))
	size := norm(r.residual)
	for k, last := 0, 0.0; k < maxRefinements && size > enough && (k < 2 || size < 0.9*last); k++ {
		if k == len(r.corrections) {
			r.corrections = append(r.corrections, correction{make([]float64, it.n+it.m), make([]float64, it.m), make([]float64, it.m)})
		}
		c := r.corrections[k]
		clear(c.v)
		copy(c.y, r.residual)
		if err := it.solve(c.v[:it.n], c.v[it.n:], c.y); err != nil {
			return err
		}
		it.image(c.image, c.v)
		for _, earlier := range r.corrections[:k] {
			earlier.addTo(c.v, c.y, c.image, -floats.Dot(c.image, earlier.image)/floats.Dot(earlier.image, earlier.image), 1)
		}
		square := floats.Dot(c.image, c.image)
		if !(square > 0) {
			break
		}
		c.addTo(d.v, d.y, r.residual, floats.Dot(r.residual, c.image)/square, -1)
		size, last = norm(r.residual), size
	}
	r.failed = size > hopeless*enough
	return nil
}

func (c correction) addTo(v, y, image []float64, factor, imageSign float64) {
	floats.AddScaled(v, factor, c.v)
	floats.AddScaled(y, factor, c.y)
	floats.AddScaled(image, imageSign*factor, c.image)
}

// image sets dst to Ã v = A x - w.
func (it *iterate) image(dst, v []float64) {
	floats.ScaleTo(dst, -1, v[it.n:])
	it.system.AddMul(dst, v)
}
