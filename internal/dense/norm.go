package dense

import "math"

// MaxAbs returns the largest magnitude, or NaN if there is one.
func MaxAbs(values []float64) float64 {
	var largest uint64 // without its sign, a float's bits order as its magnitude does
	for _, v := range values {
		largest = max(largest, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(largest >> 1)
}
