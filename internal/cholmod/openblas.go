//go:build cgo && (cgo_cholmod || cgo_ipopt)

package cholmod

/*
#cgo LDFLAGS: -lopenblas -llapacke
void openblas_set_num_threads(int);
*/
import "C"

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	blas "gonum.org/v1/netlib/blas/netlib"
	lapack "gonum.org/v1/netlib/lapack/netlib"
)

func init() {
	// The solvers are parallel over blocks; threads under each would only compete.
	C.openblas_set_num_threads(1)
	blas64.Use(blas.Implementation{})
	lapack64.Use(lapack.Implementation{})
}
