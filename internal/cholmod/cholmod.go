//go:build cgo && (cgo_cholmod || cgo_ipopt)

package cholmod

/*
#cgo LDFLAGS: -lcholmod
#cgo linux LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <suitesparse/cholmod.h>

typedef struct {
	cholmod_common common;
	cholmod_factor *l;
	cholmod_dense *x, *y, *e;
} factor;

static factor *factor_new(int supernodal) {
	factor *f = calloc(1, sizeof *f);
	if (!f) return NULL;
	cholmod_start(&f->common);
	f->common.print = 0;
	f->common.nmethods = 1;
	f->common.method[0].ordering = CHOLMOD_NATURAL;
	f->common.postorder = 0;
	f->common.supernodal = supernodal ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
	f->common.quick_return_if_not_posdef = 1;
	return f;
}

static void factor_free(factor *f) {
	cholmod_free_factor(&f->l, &f->common);
	cholmod_free_dense(&f->x, &f->common);
	cholmod_free_dense(&f->y, &f->common);
	cholmod_free_dense(&f->e, &f->common);
	cholmod_finish(&f->common);
	free(f);
}

static void read_pivots(cholmod_factor *l, double *d) {
	double *x = l->x;
	if (!l->is_super) {
		for (size_t j = 0; j < l->n; j++) d[j] = x[((int *)l->p)[j]];
		return;
	}
	int *first = l->super, *rows = l->pi, *values = l->px;
	for (size_t s = 0; s < l->nsuper; s++) {
		for (int j = first[s]; j < first[s + 1]; j++) {
			double root = x[values[s] + (size_t)(j - first[s]) * (rows[s + 1] - rows[s] + 1)];
			d[j] = root * root;
		}
	}
}

static int factor_run(factor *f, int n, int *ptr, int *rows, double *values, double *d) {
	cholmod_sparse a = {
		.nrow = n, .ncol = n, .nzmax = ptr[n], .p = ptr, .i = rows, .x = values, .packed = 1,
		.stype = f->common.supernodal == CHOLMOD_SUPERNODAL ? -1 : 1,
		.itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE,
	};
	// CHOLMOD starts OpenMP threads whatever OMP_NUM_THREADS says.
	void (*set_levels)(int) = dlsym(RTLD_DEFAULT, "omp_set_max_active_levels");
	if (set_levels) set_levels(0);
	if (!f->l && !(f->l = cholmod_analyze(&a, &f->common))) return f->common.status;
	cholmod_factorize(&a, f->l, &f->common); // it returns true on a bad pivot too
	if (f->common.status == CHOLMOD_OK) read_pivots(f->l, d);
	return f->common.status;
}

static int factor_solve(factor *f, double *x) {
	size_t n = f->l->n;
	cholmod_dense b = {.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = x, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE};
	if (!cholmod_solve2(CHOLMOD_LDLt, f->l, &b, NULL, &f->x, NULL, &f->y, &f->e, &f->common)) return 0;
	memcpy(x, f->x->x, n * sizeof *x);
	return 1;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"unsafe"
)

// ErrPivot means that a factorisation stopped at a pivot that it cannot use.
var ErrPivot = errors.New("cholmod: unusable pivot")

// Matrix is a triangle with its diagonal in compressed-column form, of order one
// or more. The rows of a column need not be sorted.
type Matrix struct {
	ColPtr, RowIdx []int32
	Values         []float64
}

// Factor is a CHOLMOD factor of one pattern, in the order given.
type Factor struct {
	c          *C.factor
	supernodal bool
	cleanup    runtime.Cleanup
}

// New returns a supernodal L Lᵀ, which takes lower triangles of positive definite
// matrices, or a simplicial L D Lᵀ, which takes upper triangles.
func New(supernodal bool) *Factor { return &Factor{supernodal: supernodal} }

// Factor factors a and writes its pivots to d.
func (f *Factor) Factor(a *Matrix, d []float64) error {
	defer runtime.KeepAlive(f)
	if f.c == nil {
		var supernodal C.int
		if f.supernodal {
			supernodal = 1
		}
		if f.c = C.factor_new(supernodal); f.c == nil {
			return errors.New("cholmod: out of memory")
		}
		f.cleanup = runtime.AddCleanup(f, func(c *C.factor) { C.factor_free(c) }, f.c)
	}
	switch status := C.factor_run(f.c, C.int(len(d)), ints(a.ColPtr), ints(a.RowIdx), doubles(a.Values), doubles(d)); {
	case status == C.CHOLMOD_OK:
		return nil
	case status > 0:
		return ErrPivot
	case status == C.CHOLMOD_OUT_OF_MEMORY || status == C.CHOLMOD_TOO_LARGE:
		return errors.New("cholmod: the factor is too large")
	default:
		return fmt.Errorf("cholmod: failed with status %d", status)
	}
}

// Solve overwrites a right-hand side with its solution, or with NaN if memory runs out.
func (f *Factor) Solve(x []float64) {
	defer runtime.KeepAlive(f)
	if C.factor_solve(f.c, doubles(x)) == 0 {
		for i := range x {
			x[i] = math.NaN()
		}
	}
}

// Close frees the factor.
func (f *Factor) Close() {
	if f.c != nil {
		f.cleanup.Stop()
		C.factor_free(f.c)
		f.c = nil
	}
}

func ints(s []int32) *C.int         { return (*C.int)(unsafe.SliceData(s)) }
func doubles(s []float64) *C.double { return (*C.double)(unsafe.SliceData(s)) }
