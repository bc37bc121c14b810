package normal

import (
	"math"
	"slices"

	"github.com/distopt/distopt/kkt"
	"github.com/distopt/distopt/sparse"
)

const (
	// A column is dense from minDense entries and denseRatio times the mean.
	minDense, denseRatio = 30, 6
	// keepPenalty is how much cheaper a form with more kept columns must be,
	// since its pivots are less stable.
	keepPenalty = 2
	// droppedPivot replaces a pivot lost to rounding, and so zeroes that row's λ.
	droppedPivot = 1e64
)

// Millisecond is roughly that long, as a cost.
const Millisecond = 3e6

// Use says how a system will be used.
type Use struct {
	Backend kkt.Backend
	Threads int
	// Solves is the number of solves expected for each factorisation.
	Solves float64
	// Cheap is the cost up to which the stable form without kept columns is
	// taken even if another is cheaper.
	Cheap float64
}

// Analyse chooses the columns to keep, and orders the system.
func Analyse(a *sparse.Matrix, use Use) (*System, error) {
	var best *System
	bestCost := math.Inf(1)
	for _, limit := range lengthLimits(a) {
		longest, squares := eliminated(a, limit)
		// The longest eliminated column becomes a full triangle.
		if 2*squares+longest*longest*(longest/(3*denseSpeedUp)+2*use.Solves) > max(use.Cheap, keepPenalty*bestCost) {
			break
		}
		s := newSystem(a, limit)
		s.formFlops, s.threads = squares, use.Threads
		var err error
		s.factor, err = kkt.Analyse(s.lower, kkt.Settings{
			Backend: use.Backend, Threads: use.Threads, Duals: len(s.kept), Definite: len(s.kept) == 0, QuasiDefinite: true,
			Tiny: math.SmallestNonzeroFloat64, Replacement: droppedPivot,
		})
		if err != nil {
			return nil, err
		}
		if cost := s.FactorCost() + use.Solves*s.SolveCost(); cost <= max(use.Cheap, keepPenalty*bestCost) {
			best, bestCost = s, cost
		}
	}
	return best, nil
}

// lengthLimits returns the lengths, in increasing order, above which it may
// pay to keep columns. The last keeps none.
func lengthLimits(a *sparse.Matrix) []int {
	const short = 8
	var limits []int
	longest, colSquares := eliminated(a, math.MaxInt)
	rowLengths, rowSquares := make([]float64, a.Rows), 0.0
	for _, i := range a.RowIdx {
		rowSquares += 2*rowLengths[i] + 1
		rowLengths[i]++
	}
	// A tall matrix is better off with the normal equations of its columns.
	if colSquares > 2*rowSquares && colSquares > 20*float64(len(a.RowIdx)) {
		limits = append(limits, 2)
	} else if longest > minDense && colSquares > Millisecond/2 {
		limits = append(limits, short) // the ordering then picks among the longer ones
	}
	if dense := max(minDense, denseRatio*len(a.RowIdx)/max(a.Cols, 1)); float64(dense) < longest {
		limits = append(limits, dense)
	}
	return append(limits, math.MaxInt)
}

// eliminated returns the greatest length and the sum of squared lengths among
// the columns up to the limit.
func eliminated(a *sparse.Matrix, limit int) (longest, squares float64) {
	for j := range a.Cols {
		if length := a.ColPtr[j+1] - a.ColPtr[j]; length <= limit {
			longest = max(longest, float64(length))
			squares += float64(length) * float64(length)
		}
	}
	return longest, squares
}

func newSystem(a *sparse.Matrix, limit int) *System {
	s := &System{a: a, limit: limit, rowPtr: make([]int32, a.Rows+1), next: make([]int, max(a.Rows, a.Cols))}
	for j := range a.Cols {
		rows, _ := a.Column(j)
		if len(rows) > limit {
			s.kept = append(s.kept, j)
			continue
		}
		for _, i := range rows {
			s.rowPtr[i+1]++
		}
	}
	for i := range a.Rows {
		s.rowPtr[i+1] += s.rowPtr[i]
	}
	s.cols = make([]int32, s.rowPtr[a.Rows])
	next := slices.Clone(s.rowPtr)
	for j := range a.Cols {
		if rows, _ := a.Column(j); len(rows) <= limit {
			for _, i := range rows {
				s.cols[next[i]] = int32(j)
				next[i]++
			}
		}
	}
	s.lower = s.upperPattern().transposed()
	return s
}

// pattern is a square matrix without values.
type pattern struct {
	ptr  []int
	rows []int32
}

// upperPattern returns the upper triangle, whose columns are not sorted.
func (s *System) upperPattern() pattern {
	p, seen := pattern{ptr: []int{0}}, make([]int32, s.a.Rows)
	for i := range s.a.Rows {
		p.rows = append(p.rows, int32(i))
		for _, j := range s.cols[s.rowPtr[i]:s.rowPtr[i+1]] {
			for k := s.a.ColPtr[j]; s.a.RowIdx[k] != i; k++ {
				if row := s.a.RowIdx[k]; seen[row] != int32(i) {
					seen[row], p.rows = int32(i), append(p.rows, int32(row))
				}
			}
		}
		p.ptr = append(p.ptr, len(p.rows))
	}
	for k, j := range s.kept {
		rows, _ := s.a.Column(j)
		for _, i := range rows {
			p.rows = append(p.rows, int32(i))
		}
		p.rows = append(p.rows, int32(s.a.Rows+k))
		p.ptr = append(p.ptr, len(p.rows))
	}
	return p
}

// transposed returns the transpose, which comes out sorted, without values.
func (p pattern) transposed() *sparse.Matrix {
	n := len(p.ptr) - 1
	t := &sparse.Matrix{Rows: n, Cols: n, ColPtr: make([]int, n+1), RowIdx: make([]int, len(p.rows))}
	for _, i := range p.rows {
		t.ColPtr[i+1]++
	}
	for i := range n {
		t.ColPtr[i+1] += t.ColPtr[i]
	}
	next := slices.Clone(t.ColPtr)
	for j := range n {
		for _, i := range p.rows[p.ptr[j]:p.ptr[j+1]] {
			t.RowIdx[next[i]] = j
			next[i]++
		}
	}
	return t
}
