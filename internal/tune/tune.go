package tune

import (
	"os"
	"strconv"
	"strings"
)

var m = func() map[string]float64 {
	m := map[string]float64{}
	for _, kv := range strings.Fields(os.Getenv("T")) {
		k, v, _ := strings.Cut(kv, "=")
		m[k], _ = strconv.ParseFloat(v, 64)
	}
	return m
}()

func F(k string, d float64) float64 {
	if v, ok := m[k]; ok {
		return v
	}
	return d
}
