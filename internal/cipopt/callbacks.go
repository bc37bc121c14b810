//go:build cgo && cgo_ipopt

package cipopt

// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"runtime/cgo"
	"unsafe"
)

// run is one solve, as its callbacks see it.
type run struct {
	*Problem
	err error
}

// enter runs a callback. A panic must not unwind through IPOPT, so it becomes the
// run's error, after which every callback fails and IPOPT soon returns.
func enter(id C.uintptr_t, name string, callback func(*run) bool) (ok C.int) {
	if id == 0 {
		return 0 // IPOPT was called by other code in this process
	}
	r := cgo.Handle(id).Value().(*run)
	if r.err != nil {
		return 0
	}
	defer func() {
		if cause := recover(); cause != nil {
			err, isError := cause.(error)
			if !isError {
				err = errors.New(fmt.Sprint(cause))
			}
			r.err = fmt.Errorf("panic in %s: %w", name, err)
		}
	}()
	return cBool(callback(r) && r.err == nil)
}

func floats(p *C.double, n int) []float64 { return unsafe.Slice((*float64)(p), n) }
func ints(p *C.int, n int) []int32        { return unsafe.Slice((*int32)(p), n) }

func (r *run) variables(p *C.double) []float64 { return floats(p, len(r.Lower)) }
func (r *run) rows(p *C.double) []float64      { return floats(p, len(r.RowLower)) }

func givePattern(rowsOut, colsOut *C.int, rows, cols []int32) bool {
	copy(ints(rowsOut, len(rows)), rows)
	copy(ints(colsOut, len(cols)), cols)
	return true
}

//export distoptObjective
func distoptObjective(id C.uintptr_t, x, f *C.double) C.int {
	return enter(id, "the objective", func(r *run) bool {
		value, ok := r.Callbacks.Objective(r.variables(x))
		*f = C.double(value)
		return ok
	})
}

//export distoptGradient
func distoptGradient(id C.uintptr_t, x, gradient *C.double) C.int {
	return enter(id, "the gradient", func(r *run) bool { return r.Callbacks.Gradient(r.variables(gradient), r.variables(x)) })
}

//export distoptConstraints
func distoptConstraints(id C.uintptr_t, x, c *C.double) C.int {
	return enter(id, "the constraints", func(r *run) bool { return r.Callbacks.Constraints(r.rows(c), r.variables(x)) })
}

//export distoptJacobian
func distoptJacobian(id C.uintptr_t, x *C.double, rows, cols *C.int, values *C.double) C.int {
	return enter(id, "the Jacobian", func(r *run) bool {
		if values == nil {
			return givePattern(rows, cols, r.JacobianRows, r.JacobianCols)
		}
		return r.Callbacks.Jacobian(floats(values, len(r.JacobianRows)), r.variables(x))
	})
}

//export distoptHessian
func distoptHessian(id C.uintptr_t, x *C.double, sigma C.double, y *C.double, rows, cols *C.int, values *C.double) C.int {
	return enter(id, "the Hessian", func(r *run) bool {
		if values == nil {
			return givePattern(rows, cols, r.HessianRows, r.HessianCols)
		}
		return r.Callbacks.Hessian(floats(values, len(r.HessianRows)), r.variables(x), float64(sigma), r.rows(y))
	})
}

//export distoptIterated
func distoptIterated(id C.uintptr_t, mode, number C.int, f, primal, dual, mu C.double) C.int {
	return enter(id, "the progress callback", func(r *run) bool {
		return r.Callbacks.Iterated(Iteration{int(number), mode != 0, float64(f), float64(primal), float64(dual), float64(mu)})
	})
}

//export distoptAnalyse
func distoptAnalyse(id C.uintptr_t, n, size C.int, rows, cols, matrix *C.int) C.int {
	return enter(id, "the linear solver", func(r *run) bool {
		name, err := r.Linear.Analyse(int(n), ints(rows, int(size)), ints(cols, int(size)))
		*matrix, r.err = C.int(name), err
		return true
	})
}

//export distoptFactor
func distoptFactor(id C.uintptr_t, matrix, size C.int, values *C.double, threshold C.double, negative, zero *C.int) C.int {
	return enter(id, "the linear solver", func(r *run) bool {
		negatives, zeros, err := r.Linear.Factor(int(matrix), floats(values, int(size)), float64(threshold))
		*negative, *zero, r.err = C.int(negatives), C.int(zeros), err
		return true
	})
}

//export distoptSolve
func distoptSolve(id C.uintptr_t, matrix, n C.int, x *C.double) {
	enter(id, "the linear solver", func(r *run) bool {
		r.err = r.Linear.Solve(int(matrix), floats(x, int(n)))
		return true
	})
}
