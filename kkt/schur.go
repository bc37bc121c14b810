package kkt

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/distopt/distopt/internal/dense"
	"github.com/distopt/distopt/sparse"
)

// openFactor is an engine whose factor S P K Pᵀ S = L D Lᵀ can be read.
type openFactor interface {
	// column returns column j of L below the diagonal.
	column(j int32) (rows []int32, values []float64)
	pivots() pivotSequence
}

// pivotSequence is P, S and D⁻¹ of a factor.
type pivotSequence struct {
	order   []int32   // the original row of each column
	scale   []float64 // S by column; nil for the identity
	inverse []float64 // the diagonal of D⁻¹
	coupled []float64 // its subdiagonal, nonzero at the start of a 2x2 pivot; may be nil
}

// Schur sets dst to the dense symmetric matrix Bᵀ K⁻¹ B, both triangles, where K
// is the factored matrix with its shift. B has as many rows as K and any number k
// of columns; dst has length k². The work follows the sparsity of B, and is far
// less than k solves when its columns have few entries.
func (f *Factorization) Schur(dst []float64, b *sparse.Matrix) error {
	if err := b.Validate(); err != nil {
		return fmt.Errorf("kkt: %w", err)
	}
	switch {
	case f.current == nil:
		return errNoFactor
	case b.Rows != f.a.n:
		return fmt.Errorf("kkt: B has %d rows, want %d", b.Rows, f.a.n)
	case len(dst) != b.Cols*b.Cols:
		return fmt.Errorf("kkt: dst has length %d, want %d x %d", len(dst), b.Cols, b.Cols)
	}
	w := &f.schur
	if factor, ok := f.current.(openFactor); ok {
		w.sortColumns(factor.pivots().order, b)
		w.layOut(factor, b)
		w.forward(factor, b)
		w.multiply(dst, factor.pivots())
	} else {
		w.bySolves(dst, f.current, b)
	}
	return nil
}

// schurWork forms Y = L⁻¹ S P B and then Yᵀ D⁻¹ Y. A column of Y is nonzero only
// on paths up the elimination tree. With the columns sorted by where they start,
// those that are nonzero in a row are neighbours, so each row is one dense span.
type schurWork struct {
	position []int32 // column of L for each original row
	first    []int32 // for each column of B, where it starts
	sorted   []int32 // columns of B in that order
	spans    []span
	y        []float64
	product  []float64 // lower triangle by rows, in sorted order
}

// span says that a row of Y holds its columns lo to hi-1 from y[at] on.
type span struct {
	lo, hi int32
	at     int
}

func (s *span) cover(t span) { s.lo, s.hi = min(s.lo, t.lo), max(s.hi, t.hi) }

func (w *schurWork) row(j int32) []float64 {
	s := w.spans[j]
	return w.y[s.at : s.at+int(max(s.hi-s.lo, 0))]
}

func (w *schurWork) sortColumns(order []int32, b *sparse.Matrix) {
	w.position, w.first, w.sorted = resized(w.position, b.Rows), resized(w.first, b.Cols), resized(w.sorted, b.Cols)
	for k, i := range order {
		w.position[i] = int32(k)
	}
	for c := range b.Cols {
		w.sorted[c], w.first[c] = int32(c), math.MaxInt32
		rows, _ := b.Column(c)
		for _, i := range rows {
			w.first[c] = min(w.first[c], w.position[i])
		}
	}
	slices.SortFunc(w.sorted, func(c, d int32) int { return cmp.Compare(w.first[c], w.first[d]) })
}

// layOut finds the spans and clears Y.
func (w *schurWork) layOut(factor openFactor, b *sparse.Matrix) {
	w.spans = resized(w.spans, b.Rows)
	for j := range w.spans {
		w.spans[j] = span{lo: math.MaxInt32}
	}
	for k, c := range w.sorted {
		rows, _ := b.Column(int(c))
		for _, i := range rows {
			w.spans[w.position[i]].cover(span{lo: int32(k), hi: int32(k + 1)})
		}
	}
	size, coupled := 0, factor.pivots().coupled
	for j := range w.spans {
		s := &w.spans[j]
		if coupled != nil && coupled[j] != 0 { // the rows of a 2x2 pivot get the same span
			s.cover(w.spans[j+1])
			w.spans[j+1].cover(*s)
		}
		if s.lo < s.hi {
			s.at, size = size, size+int(s.hi-s.lo)
			rows, _ := factor.column(int32(j))
			for _, i := range rows {
				w.spans[i].cover(*s)
			}
		}
	}
	w.y = resized(w.y, size)
	clear(w.y)
}

func (w *schurWork) forward(factor openFactor, b *sparse.Matrix) {
	scale := factor.pivots().scale
	for k, c := range w.sorted {
		rows, values := b.Column(int(c))
		for p, i := range rows {
			s, v := w.spans[w.position[i]], values[p]
			if scale != nil {
				v *= scale[w.position[i]]
			}
			w.y[s.at+k-int(s.lo)] = v
		}
	}
	for j, s := range w.spans {
		if s.lo < s.hi {
			source := w.row(int32(j))
			rows, values := factor.column(int32(j))
			for p, i := range rows {
				t := w.spans[i]
				dense.SubMul(w.y[t.at+int(s.lo-t.lo):][:len(source)], source, 0, values[p:p+1])
			}
		}
	}
}

func (w *schurWork) multiply(dst []float64, d pivotSequence) {
	k := len(w.sorted)
	w.product = resized(w.product, k*k)
	clear(w.product)
	addOuter := func(lo int, weight float64, u, v []float64) {
		for r, ur := range u {
			dense.SubMul(w.product[(lo+r)*k+lo:][:r+1], v, 0, []float64{-weight * ur})
		}
	}
	for j, s := range w.spans {
		u := w.row(int32(j))
		addOuter(int(s.lo), d.inverse[j], u, u)
		if d.coupled != nil && d.coupled[j] != 0 {
			v := w.row(int32(j + 1))
			addOuter(int(s.lo), d.coupled[j], u, v)
			addOuter(int(s.lo), d.coupled[j], v, u)
		}
	}
	for r, i := range w.sorted {
		for c, j := range w.sorted[:r+1] {
			v := w.product[r*k+c]
			dst[int(i)*k+int(j)], dst[int(j)*k+int(i)] = v, v
		}
	}
}

// bySolves forms the product with one full solve for each column.
func (w *schurWork) bySolves(dst []float64, e engine, b *sparse.Matrix) {
	k := b.Cols
	w.y = resized(w.y, b.Rows)
	clear(dst)
	for c := range k {
		clear(w.y)
		rows, values := b.Column(c)
		for p, i := range rows {
			w.y[i] = values[p]
		}
		e.solve(w.y, w.y)
		b.AddMulT(dst[c*k:(c+1)*k], w.y)
		for r := range c {
			dst[r*k+c] = dst[c*k+r]
		}
	}
}
