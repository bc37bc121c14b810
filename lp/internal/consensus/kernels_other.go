//go:build !amd64 || purego

package consensus

func reflectBulk(_, _, _, _, _, _, _ []float64) int { return 0 }

func halpernBulk(_, _, _, _ []float64, _ float64) int { return 0 }
