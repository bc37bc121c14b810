package kkt

import (
	"math"
	"syscall"
)

// machineBytes returns the size of memory and swap together.
func machineBytes() float64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return math.Inf(1)
	}
	return (float64(info.Totalram) + float64(info.Totalswap)) * float64(info.Unit)
}
