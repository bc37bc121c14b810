// Package sparse holds matrices in compressed-column form and builds them from
// (row, column, value) entries.
package sparse

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Matrix is a matrix in compressed-column form. Column j has the values
// Values[ColPtr[j]:ColPtr[j+1]], in the rows RowIdx[ColPtr[j]:ColPtr[j+1]],
// which are strictly increasing. The methods other than Validate assume a valid
// matrix and vectors of the right length.
type Matrix struct {
	Rows, Cols int
	ColPtr     []int
	RowIdx     []int
	Values     []float64
}

var _ mat.Matrix = (*Matrix)(nil)

// Dims returns the numbers of rows and columns.
func (m *Matrix) Dims() (rows, cols int) { return m.Rows, m.Cols }

// At returns the entry in row i and column j.
func (m *Matrix) At(i, j int) float64 {
	rows, values := m.Column(j)
	if k, found := slices.BinarySearch(rows, i); found {
		return values[k]
	}
	return 0
}

// T returns a transposed view for gonum. Transpose makes a sparse copy.
func (m *Matrix) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// Column returns the stored rows and values of column j, without copying them.
func (m *Matrix) Column(j int) (rows []int, values []float64) {
	start, end := m.ColPtr[j], m.ColPtr[j+1]
	return m.RowIdx[start:end], m.Values[start:end]
}

// AddMul adds M x to dst.
func (m *Matrix) AddMul(dst, x []float64) {
	for j, xj := range x[:m.Cols] {
		rows, values := m.Column(j)
		for k, i := range rows {
			dst[i] += values[k] * xj
		}
	}
}

// AddMulT adds Mᵀ y to dst.
func (m *Matrix) AddMulT(dst, y []float64) {
	for j := range dst[:m.Cols] {
		rows, values := m.Column(j)
		sum := 0.0
		for k, i := range rows {
			sum += values[k] * y[i]
		}
		dst[j] += sum
	}
}

// Transpose returns Mᵀ as a new matrix, which is also M stored by rows.
func (m *Matrix) Transpose() *Matrix {
	t := &Matrix{
		Rows: m.Cols, Cols: m.Rows, ColPtr: bucketStarts(m.Rows, m.RowIdx),
		RowIdx: make([]int, len(m.RowIdx)), Values: make([]float64, len(m.RowIdx)),
	}
	next := slices.Clone(t.ColPtr)
	for j := range m.Cols {
		rows, values := m.Column(j)
		for k, i := range rows {
			t.RowIdx[next[i]], t.Values[next[i]] = j, values[k]
			next[i]++
		}
	}
	return t
}

// Validate reports the first way in which m breaks the format, or the first
// value that is not finite.
func (m *Matrix) Validate() error {
	switch {
	case m == nil:
		return errors.New("sparse: the matrix is nil")
	case m.Rows < 0 || m.Cols < 0:
		return fmt.Errorf("sparse: the size %d x %d is negative", m.Rows, m.Cols)
	case len(m.ColPtr) != m.Cols+1:
		return fmt.Errorf("sparse: ColPtr has length %d, want %d", len(m.ColPtr), m.Cols+1)
	case m.ColPtr[0] != 0 || m.ColPtr[m.Cols] != len(m.RowIdx):
		return fmt.Errorf("sparse: ColPtr runs from %d to %d, want 0 to %d", m.ColPtr[0], m.ColPtr[m.Cols], len(m.RowIdx))
	case len(m.Values) != len(m.RowIdx):
		return fmt.Errorf("sparse: %d values for %d row indices", len(m.Values), len(m.RowIdx))
	}
	for j := range m.Cols {
		if m.ColPtr[j+1] < m.ColPtr[j] || m.ColPtr[j+1] > len(m.RowIdx) {
			return fmt.Errorf("sparse: column %d: ColPtr is not increasing", j)
		}
		rows, values := m.Column(j)
		for k, i := range rows {
			switch {
			case i < 0 || i >= m.Rows:
				return fmt.Errorf("sparse: column %d: row %d is outside 0..%d", j, i, m.Rows-1)
			case k > 0 && i <= rows[k-1]:
				return fmt.Errorf("sparse: column %d: row %d comes after row %d", j, i, rows[k-1])
			case math.IsNaN(values[k]) || math.IsInf(values[k], 0):
				return fmt.Errorf("sparse: entry (%d, %d) is %v", i, j, values[k])
			}
		}
	}
	return nil
}
