//go:build cgo && cgo_ipopt

package cipopt

/*
#cgo pkg-config: ipopt
#cgo linux LDFLAGS: -ldl
#include <stdlib.h>
#include "bridge.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime/cgo"
	"slices"
	"unsafe"

	_ "github.com/distopt/distopt/internal/cholmod" // keeps OpenBLAS, which IPOPT calls, to one thread
)

// Available reports whether this build has IPOPT.
const Available = true

// Version returns the version of the IPOPT headers that this was built with.
func Version() string { return C.GoString(C.distopt_ipopt_version()) }

// HasMA27Hook reports whether IPOPT accepts a LinearSolver.
func HasMA27Hook() bool { return library().hooked }

// Solve runs IPOPT from x, and from the duals y, zl and zu if the options ask for a
// warm start, and overwrites all four with its last iterate. A later option
// replaces an earlier one. The error is a callback's panic or the LinearSolver's.
func Solve(p *Problem, options []Option, x, y, zl, zu []float64) (Status, error) {
	serial := library().serial
	h, err := create(p)
	if err != nil {
		return InvalidProblem, err
	}
	defer C.distopt_ipopt_free(h.problem, cBool(serial))
	for _, o := range slices.Concat(library().options, options) {
		if !h.set(o) {
			return InvalidOption, fmt.Errorf("IPOPT refuses the option %q", o.name)
		}
	}
	return h.solve(p, serial, x, y, zl, zu)
}

// handle is an IpoptProblem.
type handle struct{ problem *C.distopt_problem }

func create(p *Problem) (handle, error) {
	problem := C.distopt_ipopt_create(C.int(len(p.Lower)), doubles(p.Lower), doubles(p.Upper),
		C.int(len(p.RowLower)), doubles(p.RowLower), doubles(p.RowUpper), C.int(len(p.JacobianRows)), C.int(len(p.HessianRows)))
	if problem == nil {
		return handle{}, errors.New("IPOPT refuses the sizes of the problem")
	}
	return handle{problem}, nil
}

func (h handle) set(o Option) bool {
	name := C.CString(o.name)
	defer C.free(unsafe.Pointer(name))
	switch v := o.value.(type) {
	case int32:
		return C.distopt_ipopt_set_int(h.problem, name, C.int(v)) != 0
	case float64:
		return C.distopt_ipopt_set_number(h.problem, name, C.double(v)) != 0
	case string:
		value := C.CString(v)
		defer C.free(unsafe.Pointer(value))
		return C.distopt_ipopt_set_string(h.problem, name, value) != 0
	}
	return false
}

func (h handle) solve(p *Problem, serial bool, x, y, zl, zu []float64) (Status, error) {
	r := &run{Problem: p}
	id := cgo.NewHandle(r)
	defer id.Delete()
	if len(y) == 0 {
		y = make([]float64, 1) // a warm start refuses a null pointer
	}
	status := C.distopt_ipopt_solve(h.problem, C.uintptr_t(id), cBool(serial), doubles(x), doubles(y), doubles(zl), doubles(zu))
	return Status(status), r.err
}

func startLibrary() (hooked bool) {
	C.distopt_ipopt_start()
	return C.distopt_ipopt_hook_ma27() != 0
}

func commSelf() int32      { return int32(C.distopt_ipopt_comm_self()) }
func mumpsIsGuarded() bool { return C.distopt_ipopt_mumps_is_guarded() != 0 }

func doubles(s []float64) *C.double {
	if len(s) == 0 {
		return nil
	}
	return (*C.double)(&s[0])
}

func cBool(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
