// Package filetest holds what the tests of the LP file formats share.
package filetest

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/lp"
)

// Format is a reader and its writer.
type Format struct {
	Read  func(io.Reader, distopt.Limits) (*lp.Problem, error)
	Write func(io.Writer, *lp.Problem) error
}

// Describe states a problem on one line, for comparing it with what a file means.
func Describe(p *lp.Problem) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s %v", map[bool]string{false: "min", true: "max"}[p.Maximize], p.Constant)
	for j, c := range p.Cost {
		fmt.Fprintf(&b, "; %v %s in [%v, %v]", c, p.ColNames[j], p.Lower[j], p.Upper[j])
	}
	byRows := p.A.Transpose()
	for i, name := range p.RowNames {
		fmt.Fprintf(&b, "; %s:", name)
		cols, values := byRows.Column(i)
		for k, j := range cols {
			fmt.Fprintf(&b, " %v %s", values[k], p.ColNames[j])
		}
		fmt.Fprintf(&b, " in [%v, %v]", p.RowLower[i], p.RowUpper[i])
	}
	return b.String()
}

// Random returns a problem with every kind of bound, and awkward names if asked.
func Random(t testing.TB, seed uint64, rows, cols int, awkward bool) *lp.Problem {
	t.Helper()
	rng, inf := rand.New(rand.NewPCG(seed, 0)), math.Inf(1)
	names := []string{"", "a b", "a_b", "1x", "end", "RHS", "BOUND", "'MARKER'", "*", "$x", "x\nENDATA", "e1", "inf", "free", "st", "-", "é[1]", "a:b", "\\"}
	name := func(prefix string, k int) string {
		if awkward {
			return names[rng.IntN(len(names))]
		}
		return fmt.Sprint(prefix, k)
	}
	bounds := func() (lower, upper float64) {
		v := float64(rng.IntN(99)-49) / 8
		choice := [][2]float64{{0, inf}, {-inf, inf}, {v, inf}, {-inf, v}, {v, v}, {v, v + 1.5}, {0, 3}}[rng.IntN(7)]
		return choice[0], choice[1]
	}
	b := lp.Builder{Maximize: seed%2 == 0, Constant: float64(seed%3) / 7}
	for j := range cols {
		lower, upper := bounds()
		b.AddColumn(name("x", j), max(0, rng.NormFloat64())*float64(1-2*rng.IntN(2))+0, lower, upper)
	}
	for i := range rows {
		var terms []lp.Term
		for range rng.IntN(12) {
			terms = append(terms, lp.Term{Col: rng.IntN(cols), Coef: math.Ldexp(rng.NormFloat64(), rng.IntN(80)-40)})
		}
		lower, upper := bounds()
		b.AddRow(name("r", i), lower, upper, terms...)
	}
	p, err := b.Problem()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// Text returns p as a file.
func (f Format) Text(t testing.TB, p *lp.Problem) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := f.Write(&file, p); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// Parse reads a file that must be valid.
func (f Format) Parse(t testing.TB, text string) *lp.Problem {
	t.Helper()
	p, err := f.Read(strings.NewReader(text), distopt.Limits{})
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return p
}

// CheckMeaning checks that the file's description holds want, and that it gets
// the given warning, or none if that is empty.
func (f Format) CheckMeaning(t *testing.T, text, want, warning string) {
	t.Helper()
	p := f.Parse(t, text)
	got, warnings := Describe(p), strings.Join(p.Warnings, "; ")
	if !strings.Contains(got, want) || !strings.Contains(warnings, warning) || warning == "" && warnings != "" {
		t.Errorf("%s\nmeans %s (%s)\nwant %s (%s)", text, got, warnings, want, warning)
	}
}

// CheckRefused checks that each file, the value, gets an error that holds its key.
func (f Format) CheckRefused(t *testing.T, files map[string]string) {
	t.Helper()
	for want, text := range files {
		if _, err := f.Read(strings.NewReader(text), distopt.Limits{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

// CheckCutAndLimits checks that no proper prefix of a file is read, and that the count limit holds.
func (f Format) CheckCutAndLimits(t *testing.T) {
	t.Helper()
	text := bytes.TrimSpace(f.Text(t, Random(t, 1, 5, 6, false)))
	for end := range text {
		if _, err := f.Read(bytes.NewReader(text[:end]), distopt.Limits{}); err == nil {
			t.Fatalf("the first %d of %d bytes were read", end, len(text))
		}
	}
	if _, err := f.Read(bytes.NewReader(text), distopt.Limits{Count: 5}); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("error %v, want one about the limit", err)
	}
}

// Fuzz checks that whatever is read is valid, and can be written and read again.
func (f Format) Fuzz(fuzz *testing.F, seeds ...string) {
	for _, seed := range seeds {
		fuzz.Add([]byte(seed))
	}
	fuzz.Add(f.Text(fuzz, Random(fuzz, 2, 4, 5, true)))
	fuzz.Fuzz(func(t *testing.T, data []byte) {
		p, err := f.Read(bytes.NewReader(data), distopt.Limits{FileBytes: 1 << 20})
		if err != nil {
			return
		}
		again := f.Parse(t, string(f.Text(t, p)))
		if again.A.Rows != p.A.Rows || again.A.Cols < p.A.Cols || again.Maximize != p.Maximize || again.Constant != p.Constant {
			t.Errorf("wrote %s\nand read %s", Describe(p), Describe(again))
		}
	})
}

// Benchmark reads files of two sizes, ten times apart.
func (f Format) Benchmark(b *testing.B) {
	for _, rows := range []int{10_000, 100_000} {
		text := f.Text(b, Random(b, 1, rows, rows, false))
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := f.Read(bytes.NewReader(text), distopt.Limits{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
