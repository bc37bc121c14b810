package presolve

import (
	"cmp"
	"math"
	"slices"

	"github.com/distopt/distopt/lp/internal/model"
)

// entry is a coefficient with the index of its column in a row, or of its row in a column.
type entry struct {
	index int
	value float64
}

// line is a row or a column. Its entries may include some whose other line has
// gone; work.row and work.col drop those.
type line struct {
	entries      []entry
	count        int // of live entries
	lower, upper float64
	cost         float64
	// terms is the magnitude of what has been added into a row's bounds or a
	// column's cost, and so the scale of their rounding errors.
	terms   float64
	gone    bool
	changed bool // since the last visit
}

// work is the program while it shrinks, stored both by rows and by columns.
type work struct {
	*Reduction
	rows, cols []line
	constant   float64
	ranges     []activity
	position   []int // scratch, all zeros between uses
	size       int   // rows and columns left
	budget     int   // entries that substitutions may still touch
	copies     int   // entries that steps may still copy
	proofs     int
}

func newWork(p *model.LP) *work {
	m, n := p.A.Dims()
	w := &work{
		Reduction: &Reduction{original: p}, rows: make([]line, m), cols: make([]line, n), constant: p.Constant,
		ranges: make([]activity, m), position: make([]int, max(m, n)), size: m + n,
		budget: workPerEntry * (len(p.A.Values) + m + n), copies: copiesPerEntry * (len(p.A.Values) + m + n),
	}
	for _, i := range p.A.RowIdx {
		w.rows[i].count++
	}
	pool := make([]entry, 2*len(p.A.Values))
	carve := func(n int) (entries []entry) {
		entries, pool = pool[:0:n], pool[n:]
		return entries
	}
	for i := range w.rows {
		w.rows[i] = line{entries: carve(w.rows[i].count), lower: p.RowLower[i], upper: p.RowUpper[i], changed: true}
	}
	for j := range w.cols {
		rows, values := p.A.Column(j)
		entries := carve(len(rows))
		for k, i := range rows {
			if values[k] != 0 {
				entries = append(entries, entry{i, values[k]})
				w.rows[i].entries = append(w.rows[i].entries, entry{j, values[k]})
				w.rows[i].count++
			}
		}
		w.cols[j] = line{entries: entries, count: len(entries), lower: p.Lower[j], upper: p.Upper[j], cost: p.Cost[j], changed: true}
	}
	return w
}

func (w *work) row(i int) []entry { return w.rows[i].live(w.cols) }
func (w *work) col(j int) []entry { return w.cols[j].live(w.rows) }

func (l *line) live(others []line) []entry {
	if len(l.entries) != l.count {
		l.entries = slices.DeleteFunc(l.entries, func(e entry) bool { return others[e.index].gone })
	}
	return l.entries
}

func sorted(entries []entry) []entry {
	byIndex := func(a, b entry) int { return cmp.Compare(a.index, b.index) }
	if !slices.IsSortedFunc(entries, byIndex) {
		slices.SortFunc(entries, byIndex)
	}
	return entries
}

// without returns a copy of the entries but the one at index.
func without(entries []entry, index int) []entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.index == index })
}

// mayCopy reports whether a step may keep a copy of the row. Many steps on one
// long row would otherwise take quadratic memory.
func (w *work) mayCopy(row *line) bool {
	if row.count > w.copies {
		return false
	}
	w.copies -= row.count
	return true
}

func (w *work) removeRow(i int) {
	for _, e := range w.row(i) {
		w.cols[e.index].count--
		w.cols[e.index].changed = true
	}
	w.rows[i].gone = true
	w.size--
}

func (w *work) removeColumn(j int) {
	for _, e := range w.col(j) {
		w.rows[e.index].count--
		w.touchRow(e.index)
	}
	w.cols[j].gone = true
	w.size--
}

func (w *work) touchRow(i int) { w.rows[i].changed, w.ranges[i].known = true, false }

func (w *work) setBounds(j int, lower, upper float64) {
	col := &w.cols[j]
	col.lower, col.upper, col.changed = lower, upper, true
	for _, e := range w.col(j) {
		w.touchRow(e.index)
	}
}

// shift subtracts amount from both bounds of a row.
func (l *line) shift(amount float64) {
	l.terms += math.Abs(amount)
	l.lower, l.upper = subtract(l.lower, amount), subtract(l.upper, amount)
}

// subtract returns a - b, or 0 if that is only rounding.
func subtract(a, b float64) float64 {
	if d := a - b; math.Abs(d) > noise*math.Abs(b) || math.IsInf(d, 0) {
		return d
	}
	return 0
}

// fix removes column j at the given value.
func (w *work) fix(j int, value float64) {
	col := &w.cols[j]
	for _, e := range w.col(j) {
		w.rows[e.index].shift(e.value * value)
	}
	w.constant += col.cost * value
	w.removeColumn(j)
	w.steps = append(w.steps, fixedColumn{col: j, value: value, cost: col.cost, entries: slices.Clone(col.entries)})
}

// times returns the interval [lower, upper] multiplied by a factor other than 0.
func times(factor, lower, upper float64) (low, high float64) {
	if factor < 0 {
		return factor * upper, factor * lower
	}
	return factor * lower, factor * upper
}

// over returns the interval [lower, upper] divided by a factor other than 0.
func over(factor, lower, upper float64) (low, high float64) {
	if factor < 0 {
		return upper / factor, lower / factor
	}
	return lower / factor, upper / factor
}

// activity is the range of a row's value over the columns' bounds.
type activity struct {
	low, high extreme
	largest   float64 // coefficient
	known     bool
}

// extreme is a sum of terms, some of which may be infinite, all of one sign.
type extreme struct {
	sum, terms float64
	infinite   int
}

func (e *extreme) add(term float64) {
	if math.IsInf(term, 0) {
		e.infinite++
		return
	}
	e.sum += term
	e.terms += math.Abs(term)
}

// less returns the sum without one of its terms, or infinity if that is not
// finite or has lost its digits.
func (e extreme) less(term, infinity float64) float64 {
	switch {
	case math.IsInf(term, 0) && e.infinite == 1:
		return e.sum
	case e.infinite > 0 || math.Abs(term) > maxCancellation*(1+math.Abs(e.sum-term)):
		return infinity
	}
	return e.sum - term
}

// maxCancellation leaves a difference at least nine digits.
const maxCancellation = 1e7

func (w *work) activity(i int) *activity {
	a := &w.ranges[i]
	if !a.known {
		*a = activity{known: true}
		for _, e := range w.row(i) {
			low, high := times(e.value, w.cols[e.index].lower, w.cols[e.index].upper)
			a.low.add(low)
			a.high.add(high)
			if math.Abs(e.value) > a.largest {
				a.largest = math.Abs(e.value)
			}
		}
		w.budget -= w.rows[i].count
	}
	return a
}
