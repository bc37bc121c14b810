package kkt

import (
	"fmt"
	"math"

	"github.com/distopt/distopt/internal/order"
	"github.com/distopt/distopt/sparse"
)

// none marks a missing index.
const none = -1

// dissectionCost is the flops per entry of the matrix from which nested dissection
// is tried: it then takes no longer than a few factorisations.
const dissectionCost = 10000

// analysis is what the pattern alone decides. Rows of the user's matrix are
// "original"; positions in the elimination order are "columns".
type analysis struct {
	Settings
	*order.Tree
	n              int
	colPtr, rowIdx []int32 // the original lower triangle
}

func newAnalysis(lower *sparse.Matrix, s Settings) (*analysis, error) {
	if err := checkPattern(lower); err != nil {
		return nil, err
	}
	s, err := s.withDefaults(lower.Cols)
	if err != nil {
		return nil, err
	}
	a := &analysis{Settings: s, n: lower.Cols, colPtr: narrow(lower.ColPtr), rowIdx: narrow(lower.RowIdx)}
	g := order.NewGraph(a.colPtr, a.rowIdx)
	a.Tree = a.treeOf(g, order.AMD(g))
	if a.Flops > dissectionCost*float64(len(g.Adj)+a.n) {
		if dissected := a.treeOf(g, order.Dissect(g)); dissected.Flops < a.Flops {
			a.Tree = dissected
		}
	}
	return a, nil
}

func (a *analysis) treeOf(g order.Graph, vertices []int32) *order.Tree {
	if a.PairRows && a.Duals > 0 {
		vertices = order.PairRows(g, vertices, a.n-a.Duals)
	}
	return order.NewTree(g, vertices)
}

// checkPattern checks all of a lower triangle but its values.
func checkPattern(lower *sparse.Matrix) error {
	if lower != nil {
		pattern := *lower
		pattern.Values = make([]float64, len(lower.RowIdx))
		lower = &pattern
	}
	if err := lower.Validate(); err != nil {
		return fmt.Errorf("kkt: %w", err)
	}
	if lower.Rows != lower.Cols {
		return fmt.Errorf("kkt: the matrix is %d x %d, not square", lower.Rows, lower.Cols)
	}
	if lower.Cols+len(lower.RowIdx) >= math.MaxInt32 {
		return fmt.Errorf("kkt: %d rows and %d entries are too many for 32-bit indices", lower.Cols, len(lower.RowIdx))
	}
	for j := range lower.Cols {
		if rows, _ := lower.Column(j); len(rows) > 0 && rows[0] < j {
			return fmt.Errorf("kkt: entry (%d, %d) is above the diagonal; give the lower triangle", rows[0], j)
		}
	}
	return nil
}

func narrow(indices []int) []int32 {
	s := make([]int32, len(indices))
	for k, i := range indices {
		s[k] = int32(i)
	}
	return s
}

// entry is an off-diagonal entry of the ordered matrix.
type entry struct {
	row    int32
	source int32 // its index in the user's values
}

// triangle is a strict triangle of the ordered matrix, by columns, unsorted.
type triangle struct {
	ptr     []int32
	entries []entry
}

func (t triangle) column(j int32) []entry { return t.entries[t.ptr[j]:t.ptr[j+1]] }

func (a *analysis) upper() triangle { return a.triangle(true) }
func (a *analysis) lower() triangle { return a.triangle(false) }

func (a *analysis) triangle(upper bool) triangle {
	position := order.Inverse(a.Order)
	each := func(visit func(col int32, e entry)) {
		for j := range a.n {
			for p := a.colPtr[j]; p < a.colPtr[j+1]; p++ {
				row, col := position[a.rowIdx[p]], position[j]
				if (row > col) == upper {
					row, col = col, row
				}
				if row != col {
					visit(col, entry{row, p})
				}
			}
		}
	}
	ptr := make([]int32, a.n+2)
	each(func(col int32, _ entry) { ptr[col+2]++ })
	for j := range a.n {
		ptr[j+2] += ptr[j+1]
	}
	entries := make([]entry, ptr[a.n+1])
	each(func(col int32, e entry) {
		entries[ptr[col+1]] = e
		ptr[col+1]++
	})
	return triangle{ptr[:a.n+1], entries}
}

// filled returns n copies of v.
func filled[T any](n int, v T) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = v
	}
	return s
}

// resized returns a slice of length n with arbitrary contents, in s if it fits.
func resized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, max(n, cap(s)+cap(s)/2))
	}
	return s[:n]
}
