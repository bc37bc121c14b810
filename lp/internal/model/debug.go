package model

import (
	"fmt"
	"os"
	"strconv"
)

var debug = os.Getenv("LPDEBUG") != ""

func Debug(f string, a ...any) {
	if debug {
		fmt.Fprintf(os.Stderr, f, a...)
	}
}

func Env(name string, d float64) float64 {
	if v, err := strconv.ParseFloat(os.Getenv("LP_"+name), 64); err == nil {
		return v
	}
	return d
}
