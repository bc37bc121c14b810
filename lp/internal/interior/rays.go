package interior

import (
	"context"
	"math"
	"slices"

	"github.com/distopt/distopt/lp/internal/model"
	"github.com/distopt/distopt/lp/internal/normal"
	"github.com/distopt/distopt/sparse"
)

// tryRay ends the run if a direction of the scaled program leads to a certificate.
func (s *Solver) tryRay(x, y []float64) {
	if s.out.Status == "" {
		s.out.Status, s.out.Ray = s.run.FindRay(s.scaled, model.Point{X: x, Y: y})
	}
}

// seekDualRay minimises the sum of the rows' violations. If that is positive,
// its duals are a Farkas ray.
func (s *Solver) seekDualRay(ctx context.Context) error {
	if s.out.Residuals.Primal <= roundingFloor {
		return nil
	}
	p := s.scaled.WithoutCost()
	a := &sparse.Matrix{Rows: p.A.Rows, ColPtr: slices.Clone(p.A.ColPtr), RowIdx: slices.Clone(p.A.RowIdx), Values: slices.Clone(p.A.Values)}
	p.A, p.Lower, p.Upper = a, slices.Clone(p.Lower), slices.Clone(p.Upper)
	for i := range a.Rows {
		for _, sign := range []float64{1, -1} {
			if model.Finite(model.BoundOf(sign, p.RowLower[i], p.RowUpper[i])) {
				a.RowIdx, a.Values = append(a.RowIdx, i), append(a.Values, sign)
				a.ColPtr = append(a.ColPtr, len(a.RowIdx))
				p.Cost, p.Lower, p.Upper = append(p.Cost, 1), append(p.Lower, 0), append(p.Upper, math.Inf(1))
			}
		}
	}
	a.Cols = len(p.Cost)
	return s.seek(ctx, p, func(it *iterate) { s.tryRay(nil, it.y) })
}

// seekPrimalRay minimises the cost over the directions in the unit box that
// head for no bound.
func (s *Solver) seekPrimalRay(ctx context.Context) error {
	p := s.scaled.LP
	cone := func(bounds []float64, otherwise float64) []float64 {
		bounds = slices.Clone(bounds)
		for k, b := range bounds {
			if bounds[k] = otherwise; model.Finite(b) {
				bounds[k] = 0
			}
		}
		return bounds
	}
	p.Lower, p.Upper, p.Constant = cone(p.Lower, -1), cone(p.Upper, 1), 0
	p.RowLower, p.RowUpper = cone(p.RowLower, math.Inf(-1)), cone(p.RowUpper, math.Inf(1))
	return s.seek(ctx, &p, func(it *iterate) { s.tryRay(it.v[:it.n], nil) })
}

func (s *Solver) seek(ctx context.Context, p *model.LP, try func(*iterate)) error {
	system, err := normal.Analyse(p.A, s.use)
	if err != nil {
		return err
	}
	asGiven := &model.Scaled{LP: *p, Row: model.Filled(p.A.Rows, 1), Col: model.Filled(p.A.Cols, 1)}
	return s.iterate(ctx, asGiven, system, func(it *iterate) float64 {
		try(it)
		s.run.Report(s.out.Iterations, s.out.Residuals, 0)
		return it.measure().Worst()
	})
}
