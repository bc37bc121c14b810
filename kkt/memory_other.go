//go:build !linux

package kkt

import "math"

// machineBytes returns the size of memory and swap together, which is not known here.
func machineBytes() float64 { return math.Inf(1) }
