package kkt

import "github.com/distopt/distopt/internal/dense"

// panelWidth is the most columns in a panel. It bounds the unused upper
// triangles, and keeps one side of each dense product in cache.
const panelWidth = 128

// panel is a run of columns of L that share their rows, as one dense matrix by
// columns. Its first rows are those of its own columns; the diagonal and what is
// above it are unused.
type panel struct {
	first, width, height int32
	rowsAt, valuesAt     int
}

// panelFactor is a factor S P K Pᵀ S = L D Lᵀ: short columns, if any, and then panels.
type panelFactor struct {
	pivotSequence
	short    dense.Short
	shortPtr []int32
	panels   []panel
	panelOf  []int32 // by column
	rows     []int32
	values   []float64
	x, t     []float64 // the solution by column, and its part in one panel's rows
}

func newPanelFactor(n int) panelFactor {
	return panelFactor{
		pivotSequence: pivotSequence{inverse: make([]float64, n)},
		panelOf:       make([]int32, n), x: make([]float64, n), t: make([]float64, n),
	}
}

// addPanels lays out width columns from first on, which have height rows from
// rows[rowsAt] on. Their values start at valuesAt; it returns where they end.
func (f *panelFactor) addPanels(first, width, height int32, rowsAt, valuesAt int) int {
	pieces := (width + panelWidth - 1) / panelWidth
	for done := int32(0); done < width; pieces-- {
		p := panel{first + done, (width - done) / pieces, height - done, rowsAt + int(done), valuesAt}
		for j := range p.width {
			f.panelOf[p.first+j] = int32(len(f.panels))
		}
		f.panels = append(f.panels, p)
		done, valuesAt = done+p.width, valuesAt+int(p.width)*int(p.height)
	}
	return valuesAt
}

func (f *panelFactor) rowsOf(p *panel) []int32 { return f.rows[p.rowsAt : p.rowsAt+int(p.height)] }

// locate returns the rows of column j below the diagonal, and where their values start.
func (f *panelFactor) locate(j int32) (rows []int32, start int) {
	if short := len(f.short.Lengths); int(j) < short {
		return f.short.Rows[f.shortPtr[j]:f.shortPtr[j+1]], short + int(f.shortPtr[j])
	}
	p := &f.panels[f.panelOf[j]]
	k := int(j - p.first)
	return f.rowsOf(p)[k+1:], p.valuesAt + k*int(p.height) + k + 1
}

func (f *panelFactor) column(j int32) (rows []int32, values []float64) {
	rows, start := f.locate(j)
	return rows, f.values[start:][:len(rows)]
}

func (f *panelFactor) pivots() pivotSequence { return f.pivotSequence }

func (f *panelFactor) solve(dst, rhs []float64) {
	x := f.x[:len(f.order)]
	for k, i := range f.order {
		x[k] = rhs[i]
	}
	f.rescale()
	f.short.Forward(x, f.values)
	for s := range f.panels {
		f.forward(&f.panels[s])
	}
	for k := len(f.short.Lengths); k < len(x); k++ {
		if f.coupled != nil && f.coupled[k] != 0 {
			x[k], x[k+1] = f.inverse[k]*x[k]+f.coupled[k]*x[k+1], f.coupled[k]*x[k]+f.inverse[k+1]*x[k+1]
			k++
		} else {
			x[k] *= f.inverse[k]
		}
	}
	for s := len(f.panels) - 1; s >= 0; s-- {
		f.backward(&f.panels[s])
	}
	f.short.Backward(x, f.values, f.inverse)
	f.rescale()
	for k, i := range f.order {
		dst[i] = x[k]
	}
}

func (f *panelFactor) rescale() {
	for k, s := range f.scale {
		f.x[k] *= s
	}
}

const (
	// solveBlock is how many columns of a panel a triangular solve takes at once.
	solveBlock = 4
	// smallPanel is the number of entries up to which a solve is faster without the kernels.
	smallPanel = 32
)

func (p *panel) isSmall() bool { return p.width == 1 || int(p.width)*int(p.height) <= smallPanel }

// forward applies the panel's part of L⁻¹ to x.
func (f *panelFactor) forward(p *panel) {
	x, rows, l, m, w := f.x, f.rowsOf(p), f.values[p.valuesAt:], int(p.height), int(p.width)
	if p.isSmall() {
		for j := range w {
			xj, column := x[rows[j]], l[j*m:][:len(rows)]
			for i := j + 1; i < len(rows); i++ {
				x[rows[i]] -= column[i] * xj
			}
		}
		return
	}
	t := f.t[:len(rows)]
	for i, row := range rows {
		t[i] = x[row]
	}
	for start := 0; start < w; start += solveBlock {
		end := min(start+solveBlock, w)
		for j := start; j < end; j++ {
			for i := j + 1; i < end; i++ {
				t[i] -= l[j*m+i] * t[j]
			}
		}
		dense.SubMul(t[end:], l[start*m+end:], m, t[start:end])
	}
	for i, row := range rows {
		x[row] = t[i]
	}
}

// backward applies the panel's part of L⁻ᵀ to x.
func (f *panelFactor) backward(p *panel) {
	x, rows, l, m, w := f.x, f.rowsOf(p), f.values[p.valuesAt:], int(p.height), int(p.width)
	if p.isSmall() {
		for j := w - 1; j >= 0; j-- {
			xj, column := x[rows[j]], l[j*m:][:len(rows)]
			for i := len(rows) - 1; i > j; i-- {
				xj -= column[i] * x[rows[i]]
			}
			x[rows[j]] = xj
		}
		return
	}
	t := f.t[:len(rows)]
	for i, row := range rows {
		t[i] = x[row]
	}
	for end := w; end > 0; end -= solveBlock {
		start := max(end-solveBlock, 0)
		dense.SubMulT(t[start:end], l[start*m+end:], m, t[end:])
		for j := end - 2; j >= start; j-- {
			for i := j + 1; i < end; i++ {
				t[j] -= l[j*m+i] * t[i]
			}
		}
	}
	copy(x[p.first:], t[:w])
}
