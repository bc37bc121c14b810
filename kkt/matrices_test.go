package kkt

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/distopt/distopt/sparse"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newRand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

func randomVector(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

// lowerOf stores the nonzeros of the lower triangle of a matrix given by rows.
func lowerOf(rows ...[]float64) *sparse.Matrix {
	b := sparse.NewBuilder(len(rows), len(rows))
	for i, row := range rows {
		for j, v := range row[:i+1] {
			if v != 0 {
				b.Add(i, j, v)
			}
		}
	}
	return must(b.Build())
}

// saddle returns [H Jᵀ; J -c I] with H positive definite, J of full rank, and
// about perRow entries off the diagonal in each row.
func saddle(r *rand.Rand, variables, duals, perRow int, c float64) *sparse.Matrix {
	b := sparse.NewBuilder(variables+duals, variables+duals)
	for i := range variables {
		b.Add(i, i, 1)
		for range perRow / 2 {
			if j, v := r.IntN(variables), r.NormFloat64(); j != i {
				b.Add(max(i, j), min(i, j), v)
				b.Add(i, i, math.Abs(v))
				b.Add(j, j, math.Abs(v))
			}
		}
	}
	for i := range duals {
		b.Add(variables+i, variables+i, -c)
		b.Add(variables+i, i, 2)
		for range perRow {
			b.Add(variables+i, r.IntN(variables), r.NormFloat64()/float64(perRow))
		}
	}
	return must(b.Build())
}

// grid returns the Laplacian of an nx by ny by nz grid, with Dirichlet boundary.
func grid(nx, ny, nz int) *sparse.Matrix {
	n := nx * ny * nz
	b := sparse.NewBuilder(n, n)
	for v := range n {
		b.Add(v, v, 6)
		if v%nx > 0 {
			b.Add(v, v-1, -1)
		}
		if v/nx%ny > 0 {
			b.Add(v, v-nx, -1)
		}
		if v >= nx*ny {
			b.Add(v, v-nx*ny, -1)
		}
	}
	return must(b.Build())
}

func denseOf(lower *sparse.Matrix) *mat.SymDense {
	k := mat.NewSymDense(lower.Cols, nil)
	for j := range lower.Cols {
		rows, values := lower.Column(j)
		for p, i := range rows {
			k.SetSym(i, j, values[p])
		}
	}
	return k
}

// eigenInertia counts the eigenvalues of k by sign.
func eigenInertia(t *testing.T, k *mat.SymDense) (in Inertia) {
	t.Helper()
	var eigen mat.EigenSym
	if !eigen.Factorize(k, false) {
		t.Fatal("no eigenvalues")
	}
	for _, v := range eigen.Values(nil) {
		if math.Abs(v) < 1e-11 {
			in.Zero++
		} else {
			in.count(v)
		}
	}
	return in
}

func checkClose(t *testing.T, what string, got, want []float64, tol float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tol*(1+maxNorm(want))) {
			t.Fatalf("%s[%d] = %v, want %v", what, i, got[i], want[i])
		}
	}
}
