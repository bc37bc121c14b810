package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachKernel runs a test on the assembly, if this machine has it, and on the Go code.
func eachKernel(t *testing.T, test func(*testing.T, *rand.Rand)) {
	run := func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 1))) }
	if useAVX2 {
		t.Run("avx2", run)
		useAVX2 = false
		defer func() { useAVX2 = true }()
	}
	t.Run("go", run)
}

func random(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

func near(x, y float64) bool { return math.Abs(x-y) <= 1e-12 }

func TestMatrixVector(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		for m := range 27 {
			for k := range 11 {
				lda := m + r.IntN(3)
				a, long, short := random(r, lda*k), random(r, m+1), random(r, k+1)
				wantLong, wantShort := slices.Clone(long), slices.Clone(short)
				for j := range k {
					for i := range m {
						wantLong[i] -= a[i+j*lda] * short[j]
					}
				}
				for j := range k {
					for i := range m {
						wantShort[j] -= a[i+j*lda] * wantLong[i]
					}
				}
				SubMul(long[:m], a, lda, short[:k])
				SubMulT(short[:k], a, lda, long[:m])
				if !slices.EqualFunc(long, wantLong, near) || !slices.EqualFunc(short, wantShort, near) {
					t.Fatalf("%d x %d: got %v and %v, want %v and %v", m, k, long, short, wantLong, wantShort)
				}
			}
		}
	})
}

func TestSubLower(t *testing.T) {
	eachKernel(t, func(t *testing.T, r *rand.Rand) {
		var u Updater
		for trial := range 300 {
			m := 1 + r.IntN(40)
			if trial%20 < 3 {
				m += 2 * stripCols
			}
			p := &Product{M: m, N: r.IntN(m + 1), K: r.IntN(10), LdA: m + r.IntN(3), LdB: m}
			p.A, p.B, p.D = random(r, p.LdA*p.K+Pad), random(r, p.LdB*p.K), random(r, p.K)
			index := make([]int32, m)
			for i := 1; i < m; i++ {
				index[i] = index[i-1] + 1
				if trial%3 > 0 && r.IntN(15) == 0 {
					index[i]++
				}
			}
			ldc := int(index[m-1]) + 2
			got := random(r, ldc*ldc)
			want := slices.Clone(got)
			if trial%3 == 0 {
				u.SubLower(got, ldc, nil, p)
			} else {
				u.SubLower(got, ldc, index, p)
			}
			for j := range p.N {
				for i := range m {
					at := int(index[i]) + int(index[j])*ldc
					for k, d := range p.D {
						want[at] -= p.A[i+k*p.LdA] * d * p.B[j+k*p.LdB]
					}
					if i < j {
						want[at] = got[at]
					}
				}
			}
			if !slices.EqualFunc(got, want, near) {
				t.Fatalf("trial %d: %d x %d x %d is wrong", trial, p.M, p.N, p.K)
			}
		}
	})
}

func BenchmarkSubLower(b *testing.B) {
	const m, k = 2001, 128
	r := rand.New(rand.NewPCG(1, 1))
	a, c := random(r, m*k+Pad), make([]float64, m*k)
	var u Updater
	for b.Loop() {
		u.SubLower(c, m, nil, &Product{M: m, N: k, K: k, A: a, B: a, LdA: m, LdB: m})
	}
	b.ReportMetric(float64(b.N)*2*(m-k/2)*k*k/b.Elapsed().Seconds()/1e9, "Gflop/s")
}
