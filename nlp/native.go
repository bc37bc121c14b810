package nlp

import (
	"context"
	"errors"

	"github.com/distopt/distopt/internal/smooth"
)

// Backends returns the solvers of this build, the default first.
func Backends() []Backend { return []Backend{Go} }

type nativeSolver struct{}

func newNativeSolver(*smooth.Problem, *Settings) (*nativeSolver, error) {
	return nil, errors.New("IPOPT needs the build tag cgo_ipopt")
}
func (*nativeSolver) Close() {}

func (s *Solver) solveNative(context.Context) (*Result, error) { return nil, errors.ErrUnsupported }
