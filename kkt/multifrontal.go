package kkt

import "slices"

// multifrontal factors with pivoting, by the method of Duff and Reid (ACM TOMS 9,
// 1983). Each supernode sums its columns of K and the Schur complements of its
// children into a dense front, eliminates those of its columns that make stable
// pivots, and passes the rest on to its parent with its own Schur complement.
type multifrontal struct {
	*analysis
	panelFactor
	diagonals
	below    triangle
	nodes    []supernode
	nodeRows []int32
	local    []int32 // for each row of the current front, its position there
	index    []int32
	front    front
	scaling  scaling

	columnScale []float64 // S in the order of the analysis

	// The Schur complements that wait for their parents.
	stack       []complement
	stackRows   []int32
	stackValues []float64 // lower triangles by columns
}

// complement is a Schur complement on the stack. Its first rows are the delayed ones.
type complement struct {
	parent           int32
	delayed          int
	rowsAt, valuesAt int
	size             int
}

func newMultifrontal(a *analysis) *multifrontal {
	f := &multifrontal{analysis: a, panelFactor: newPanelFactor(a.n), diagonals: a.newDiagonals(), local: make([]int32, a.n)}
	above := a.upper()
	f.below = above.transposed(0)
	f.nodes, f.nodeRows = a.supernodes(0, above)
	f.scale, f.coupled, f.values = make([]float64, a.n), make([]float64, a.n), make([]float64, 0, a.Nonzeros)
	f.columnScale = make([]float64, a.n)
	f.front.threshold, f.front.tiny = a.Threshold, a.Tiny
	return f
}

func (f *multifrontal) factor(values, shift []float64) (Inertia, error) {
	f.gather(values, shift)
	f.scaling.equilibrate(f.columnScale, f.diagonal, values, f.below)
	f.order, f.panels, f.rows, f.values = f.order[:0], f.panels[:0], f.rows[:0], f.values[:0]
	f.stack, f.stackRows, f.stackValues = f.stack[:0], f.stackRows[:0], f.stackValues[:0]
	f.strips, f.front.inertia = f.strips[:0], Inertia{}
	for s, node := range f.nodes {
		f.assemble(int32(s), values)
		first := len(f.order)
		// A root has every row at hand, so only NaN can leave it without a pivot.
		if !f.front.eliminate(f.inverse[first:], f.coupled[first:]) || node.parent == none && f.front.done < f.front.size {
			return Inertia{}, ErrNotFinite
		}
		f.keepColumns()
		f.pushComplement(node.parent)
	}
	// Number the rows of L by the order in which they were really eliminated.
	for k, j := range f.order {
		f.local[j], f.order[k], f.scale[k] = int32(k), f.Order[j], f.columnScale[j]
	}
	for p, j := range f.rows {
		f.rows[p] = f.local[j]
	}
	return f.front.inertia, nil
}

// assemble builds the front of a supernode. Its rows are those that its children
// delayed, then its own: each child's rows keep their order in it.
func (f *multifrontal) assemble(s int32, values []float64) {
	node, front, scale := f.nodes[s], &f.front, f.columnScale
	bottom := len(f.stack)
	for bottom > 0 && f.stack[bottom-1].parent == s {
		bottom--
	}
	children, rows := f.stack[bottom:], front.rows[:0]
	for _, c := range children {
		rows = append(rows, f.stackRows[c.rowsAt:c.rowsAt+c.delayed]...)
	}
	summed := len(rows) + int(node.width)
	front.reset(append(rows, f.nodeRows[node.rowsAt:node.rowsAt+int(node.height)]...), summed)
	for i, row := range front.rows {
		f.local[row] = int32(i)
	}
	for j := node.first; j < node.first+node.width; j++ {
		column := front.column(int(f.local[j]))
		column[f.local[j]] = f.diagonal[j] * scale[j] * scale[j]
		for _, e := range f.below.column(j) {
			column[f.local[e.row]] = values[e.source] * scale[j] * scale[e.row]
		}
	}
	for _, c := range children {
		f.extendAdd(c)
	}
	if len(children) > 0 {
		f.stack, f.stackRows, f.stackValues = f.stack[:bottom], f.stackRows[:children[0].rowsAt], f.stackValues[:children[0].valuesAt]
	}
}

func (f *multifrontal) extendAdd(c complement) {
	f.index = resized(f.index, c.size)
	for i, row := range f.stackRows[c.rowsAt : c.rowsAt+c.size] {
		f.index[i] = f.local[row]
	}
	values := f.stackValues[c.valuesAt:]
	for index := f.index; len(index) > 0; index, values = index[1:], values[len(index):] {
		column, source := f.front.column(int(index[0])), values[:len(index)]
		for p, i := range index {
			column[i] += source[p]
		}
	}
}

// keepColumns copies the front's finished columns to the factor.
func (f *multifrontal) keepColumns() {
	front, first, panels := &f.front, int32(len(f.order)), len(f.panels)
	if front.done == 0 {
		return
	}
	end := f.addPanels(first, int32(front.done), int32(front.size), len(f.rows), len(f.values))
	f.order, f.rows = append(f.order, front.rows[:front.done]...), append(f.rows, front.rows...)
	f.values = slices.Grow(f.values, end-len(f.values))
	for _, p := range f.panels[panels:] {
		top := int(p.first - first)
		for j := range int(p.width) {
			f.values = append(f.values, front.column(top + j)[top:]...)
		}
	}
}

func (f *multifrontal) pushComplement(parent int32) {
	front := &f.front
	if parent == none {
		return
	}
	f.stack = append(f.stack, complement{
		parent: parent, delayed: front.summed - front.done, size: front.size - front.done,
		rowsAt: len(f.stackRows), valuesAt: len(f.stackValues),
	})
	f.stackRows = append(f.stackRows, front.rows[front.done:]...)
	for j := front.done; j < front.size; j++ {
		f.stackValues = append(f.stackValues, front.column(j)[j:]...)
	}
}
