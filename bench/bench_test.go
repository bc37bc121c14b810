package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestSummary(t *testing.T) {
	run := func(status string, objective, seconds float64) measurement {
		return measurement{Status: status, Objective: objective, Solve: seconds, wall: seconds, cpu: seconds, peakBytes: 2e6}
	}
	ours := []measurement{run("optimal", 5, 1), run("optimal", 7, 1), run("failed", 0, 1)}
	peer := []measurement{run("optimal", 5, 3), run("optimal", 8, 3), run("optimal", 1, 3)}
	for shifted, want := range map[bool]string{
		false: "2 / 3 (1 at another objective),3.00x,3.00x,3.00x,1 / 3,2 / 2",
		true:  "2 / 3 (1 at another objective),1.00x,1.00x,1.00x,3 / 3,2 / 2", // the cube root of 2·2·16, less one
	} {
		if got := strings.Join(comparison{shifted: shifted}.summary(ours, peer, 15)[3:], ","); got != want {
			t.Errorf("shifted %v: got %s, want %s", shifted, got, want)
		}
	}
}

func TestReadClp(t *testing.T) {
	var m measurement
	if err := readClp([]byte("5  Obj -4\nOptimal objective -4.5e+02 - 5 iterations time 0.25, Presolve 0.00\n"), &m); err != nil ||
		m != (measurement{Status: "optimal", Objective: -450, Solve: 0.25}) {
		t.Errorf("%+v, %v", m, err)
	}
	if readClp([]byte("Unable to open file"), &m) == nil {
		t.Error("no error without an outcome")
	}
}

func TestChoiceOfModels(t *testing.T) {
	data := t.TempDir()
	if err := os.Mkdir(filepath.Join(data, pglib), 0o700); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"300_a.m", "10000_b.m.gz", "2000wp_k.m", "2000_c__api.m", "3000_d.m"} {
		if err := os.WriteFile(filepath.Join(data, pglib, "pglib_opf_case"+name), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for flags, want := range map[string][]string{"": {"2000wp_k", "3000_d", "10000_b"}, "-every 3": {"3000_d"}, "-match _b": {"10000_b"}} {
		b, err := parse(append(strings.Fields(flags), data), io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, path := range b.models(pglib) {
			got = append(got, modelName(path))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", flags, got, want)
		}
	}
}

func TestSideBySideDividesTheTime(t *testing.T) {
	serial := solver{run: func(context.Context, string) (measurement, error) {
		return measurement{Status: "optimal", Solve: 4, wall: 8, cpu: 6}, nil
	}}
	if m, err := (&bench{cores: 4}).sideBySide(serial).run(t.Context(), ""); err != nil || m != (measurement{Status: "optimal", Solve: 1, wall: 2, cpu: 6}) {
		t.Errorf("%+v, %v", m, err)
	}
}
