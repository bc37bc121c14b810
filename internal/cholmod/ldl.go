//go:build cgo && (cgo_cholmod || cgo_ipopt)

package cholmod

/*
#cgo LDFLAGS: -lldl -lamd
#include <suitesparse/amd.h>
#include <suitesparse/ldl.h>
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
)

// LDL is a factor by SuiteSparse LDL of one pattern, in the order given. It takes
// upper triangles. All its memory is Go's.
type LDL struct {
	ptr, rows                    []int32
	values, d                    []float64
	parent, count, flag, pattern []int32
	y                            []float64
}

// NewLDL analyses the pattern of a.
func NewLDL(a *Matrix) (*LDL, error) {
	n := len(a.ColPtr) - 1
	f := &LDL{
		ptr: make([]int32, n+1), d: make([]float64, n), y: make([]float64, n),
		parent: make([]int32, n), count: make([]int32, n), flag: make([]int32, n), pattern: make([]int32, n),
	}
	C.ldl_symbolic(C.int(n), ints(a.ColPtr), ints(a.RowIdx), ints(f.ptr), ints(f.parent), ints(f.count), ints(f.flag), nil, nil)
	var size int64
	for _, c := range f.count {
		size += int64(c)
	}
	if size > math.MaxInt32 {
		return nil, errors.New("ldl: the factor is too large")
	}
	f.rows, f.values = make([]int32, size), make([]float64, size)
	return f, nil
}

// Factor factors a and writes its pivots to d.
func (f *LDL) Factor(a *Matrix, d []float64) error {
	n := C.int(len(f.d))
	if C.ldl_numeric(n, ints(a.ColPtr), ints(a.RowIdx), doubles(a.Values), ints(f.ptr), ints(f.parent), ints(f.count),
		ints(f.rows), doubles(f.values), doubles(f.d), doubles(f.y), ints(f.pattern), ints(f.flag), nil, nil) != n {
		return ErrPivot
	}
	copy(d, f.d)
	return nil
}

// Solve overwrites a right-hand side with its solution.
func (f *LDL) Solve(x []float64) {
	n := C.int(len(f.d))
	C.ldl_lsolve(n, doubles(x), ints(f.ptr), ints(f.rows), doubles(f.values))
	C.ldl_dsolve(n, doubles(x), doubles(f.d))
	C.ldl_ltsolve(n, doubles(x), ints(f.ptr), ints(f.rows), doubles(f.values))
}

// Column returns column j of L below the diagonal.
func (f *LDL) Column(j int32) (rows []int32, values []float64) {
	return f.rows[f.ptr[j]:f.ptr[j+1]], f.values[f.ptr[j]:f.ptr[j+1]]
}

// AMD returns SuiteSparse's ordering of a triangle, the yardstick for ours.
func AMD(colPtr, rowIdx []int32) ([]int32, error) {
	order := make([]int32, len(colPtr)-1)
	if status := C.amd_order(C.int(len(order)), ints(colPtr), ints(rowIdx), ints(order), nil, nil); status < 0 {
		return nil, fmt.Errorf("amd: failed with status %d", status)
	}
	return order, nil
}
