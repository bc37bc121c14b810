package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/distopt/distopt"
	"github.com/distopt/distopt/lp/mps"
)

//go:embed highs.py
var highsScript string

// exportCommand makes bench convert one model for SciPy, which reads no MPS. That
// runs in a child, so that bench itself stays small.
const exportCommand = "export-for-scipy"

func (b *bench) highs() solver {
	return solver{"HiGHS", func(ctx context.Context, model string) (m measurement, err error) {
		self, err := os.Executable()
		if err != nil {
			return m, err
		}
		dir, err := os.MkdirTemp("", "bench")
		if err != nil {
			return m, err
		}
		defer os.RemoveAll(dir)
		exported := filepath.Join(dir, "lp.json")
		if out, err := exec.CommandContext(ctx, self, exportCommand, model, exported).CombinedOutput(); err != nil {
			return m, fmt.Errorf("%w: %s", err, out)
		}
		return b.timed(ctx, readJSON, b.python, "-c", highsScript, exported)
	}}
}

func export(model, path string) error {
	p, err := mps.ReadFile(model, distopt.Limits{})
	if err != nil {
		return err
	}
	bounds := func(n int, of func(int) (lower, upper float64)) [][2]float64 {
		pairs := make([][2]float64, n)
		for k := range pairs {
			lower, upper := of(k)
			pairs[k] = [2]float64{max(lower, -math.MaxFloat64), min(upper, math.MaxFloat64)} // JSON has no infinity
		}
		return pairs
	}
	rows, cols := p.Dims()
	sense := 1
	if p.Maximize {
		sense = -1
	}
	text, err := json.Marshal(map[string]any{
		"Sense": sense, "Cost": p.Cost, "Constant": p.Constant, "Rows": bounds(rows, p.RowBounds), "Columns": bounds(cols, p.ColBounds),
		"ColPtr": p.A.ColPtr, "RowIdx": p.A.RowIdx, "Values": p.A.Values,
	})
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o600)
}
