package kkt

import (
	"errors"
	"math"

	"github.com/distopt/distopt/internal/dense"
)

// nativeEngine is an engine in C.
type nativeEngine interface {
	engine
	close()
}

// errNeedsReplacement is how a native engine declines a matrix with a pivot
// that has to be replaced.
var errNeedsReplacement = errors.New("kkt: a pivot needs replacement")

// chooseBackend resolves Auto.
func (a *analysis) chooseBackend() Backend {
	if a.Backend != Auto {
		return a.Backend
	}
	// With its assembly kernels the Go code is the fastest at every size. Without
	// them OpenBLAS wins once the dense work dominates.
	const denseColumn = 200
	if len(nativeBackends) > 0 && a.Definite && !dense.Accelerated() && a.Flops > denseColumn*float64(a.Nonzeros) && a.Nonzeros < math.MaxInt32/2 {
		return CHOLMOD
	}
	return Go
}
