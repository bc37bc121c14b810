//go:build cgo && (cgo_cholmod || cgo_ipopt)

package cholmod

/*
#cgo LDFLAGS: -lopenblas -llapacke
#define _GNU_SOURCE
#include <dlfcn.h>

void openblas_set_num_threads(int);

static void use_one_thread(void) {
	openblas_set_num_threads(1);
	// The threads that OpenBLAS started as it was loaded would spin for a while yet.
	int (*end_threads)(void) = dlsym(RTLD_DEFAULT, "blas_thread_shutdown_");
	if (end_threads) end_threads();
}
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
	C.use_one_thread()
	blas64.Use(blas.Implementation{})
	lapack64.Use(lapack.Implementation{})
}
