//go:build cgo && cgo_ipopt

package cipopt

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
)

// probe is what trial solves show about the IPOPT that is linked.
type probe struct {
	hooked  bool     // it calls our MA27
	serial  bool     // only a lock around whole solves keeps MUMPS safe
	options []Option // that every solve needs

	// IPOPT prints its complaints about options until a solve has applied
	// print_level, so options are tried on a problem that has been solved.
	mu    sync.Mutex
	quiet handle
}

var library = sync.OnceValue(func() *probe {
	l, trial := &probe{hooked: startLibrary()}, &square{}
	p := &Problem{
		Lower: []float64{math.Inf(-1)}, Upper: []float64{math.Inf(1)},
		HessianRows: []int32{0}, HessianCols: []int32{0}, Callbacks: trial, Linear: trial,
	}
	l.quiet, _ = create(p) // these sizes are valid
	solveOn := func(linear string) bool {
		if !l.quiet.set(Option{"linear_solver", linear}) {
			return false
		}
		status, err := l.quiet.solve(p, false, []float64{1}, nil, []float64{0}, []float64{0})
		return status == Solved && err == nil
	}
	l.hooked = l.hooked && l.quiet.set(Option{"linear_system_scaling", "none"}) && solveOn("ma27") && trial.pivot != 0
	if self := (Option{"mumps_mpi_communicator", commSelf()}); l.hooked && commSelf() >= 0 && l.quiet.set(self) {
		l.options = []Option{self}
	}
	solveOn("mumps")
	l.serial = !mumpsIsGuarded()
	return l
})

// ParseOption checks an option's name and value with IPOPT, and finds its type.
func ParseOption(name, value string) (Option, error) {
	if loadsLibrary(strings.ToLower(name[strings.LastIndex(name, ".")+1:]), strings.ToLower(value)) {
		return Option{}, fmt.Errorf("the IPOPT option %s=%s needs a library that is not supported", name, value)
	}
	var readings []any
	if v, err := strconv.ParseFloat(strings.NewReplacer("d", "e", "D", "e").Replace(value), 64); err == nil && !math.IsNaN(v) {
		readings = append(readings, v)
		if float64(int32(v)) == v {
			readings = append(readings, int32(v))
		}
	}
	l := library()
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, v := range append(readings, value) {
		if o := (Option{name, v}); !strings.Contains(name+value, "\x00") && l.quiet.set(o) {
			return o, nil
		}
	}
	return Option{}, fmt.Errorf("IPOPT %s has no option %q that takes the value %q", Version(), name, value)
}

// loadsLibrary reports whether an option makes IPOPT load HSL or the like. That ends
// the process if the library is absent, and unhooks our MA27 if it is present.
func loadsLibrary(name, value string) bool {
	switch name {
	case "linear_solver":
		return value != "mumps" && value != "ma27"
	case "dependency_detector":
		return value != "mumps" && value != "none"
	}
	return value == "mc19" || value == "equilibration-based"
}

// square is the problem of minimising x², and a solver for its systems of order one.
type square struct{ pivot float64 }

func (*square) Objective(x []float64) (float64, bool)      { return x[0] * x[0], true }
func (*square) Constraints(_, _ []float64) bool            { return true }
func (*square) Jacobian(_, _ []float64) bool               { return true }
func (*square) Iterated(Iteration) bool                    { return true }
func (*square) Analyse(int, []int32, []int32) (int, error) { return 0, nil }

func (*square) Gradient(gradient, x []float64) bool {
	gradient[0] = 2 * x[0]
	return true
}

func (*square) Hessian(values, _ []float64, sigma float64, _ []float64) bool {
	values[0] = 2 * sigma
	return true
}

func (s *square) Factor(_ int, values []float64, _ float64) (negative, zero int, err error) {
	s.pivot = 0
	for _, v := range values {
		s.pivot += v
	}
	return 0, 0, nil
}

func (s *square) Solve(_ int, x []float64) error {
	x[0] /= s.pivot
	return nil
}
