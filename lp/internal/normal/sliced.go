package normal

import (
	"cmp"
	"slices"
)

const (
	// lanes lines are multiplied side by side. That hides the latency of the
	// additions, and divides the loop exits that the processor must predict.
	lanes = 4
	// window lines at a time are sorted by length, so that lanes need little
	// padding and their results still land near each other.
	window = 512
)

// sliced is a matrix laid out for products with a vector (the SELL format).
type sliced struct {
	slices []slice
	index  [][lanes]int32
	values [][lanes]float64
}

// slice is some lines of similar length, padded with zeros to one width.
type slice struct {
	line  [lanes]int32
	width int32
}

// newSliced lays out count lines. entries passes each index and value of a line to put.
func newSliced(count int, length func(line int) int, entries func(line int, put func(int32, float64))) *sliced {
	var lines []int32
	for line := range count {
		if length(line) > 0 {
			lines = append(lines, int32(line))
		}
	}
	for part := range slices.Chunk(lines, window) {
		slices.SortFunc(part, func(a, b int32) int { return cmp.Or(length(int(b))-length(int(a)), int(a-b)) })
	}
	m, size := &sliced{slices: make([]slice, 0, len(lines)/lanes+1)}, 0
	for group := range slices.Chunk(lines, lanes) {
		size += length(int(group[0]))
	}
	m.index, m.values = make([][lanes]int32, size), make([][lanes]float64, size)
	start, at, lane := 0, 0, 0
	put := func(index int32, value float64) {
		m.index[at][lane], m.values[at][lane] = index, value
		at++
	}
	for group := range slices.Chunk(lines, lanes) {
		s := slice{width: int32(length(int(group[0])))}
		for k, line := range group {
			s.line[k], lane, at = line, k, start
			entries(int(line), put)
		}
		m.slices, start = append(m.slices, s), start+int(s.width)
	}
	return m
}

// subtractProduct subtracts from each entry of dst its weight times its line's product with x.
func (m *sliced) subtractProduct(dst, weights, x []float64) {
	index, values := m.index, m.values[:len(m.index)]
	weights = weights[:len(dst)]
	at := 0
	for k := range m.slices {
		s := &m.slices[k]
		var s0, s1, s2, s3 float64
		for end := at + int(s.width); at < end; at++ {
			i, v := &index[at], &values[at]
			s0 += v[0] * x[i[0]]
			s1 += v[1] * x[i[1]]
			s2 += v[2] * x[i[2]]
			s3 += v[3] * x[i[3]]
		}
		l0, l1, l2, l3 := s.line[0], s.line[1], s.line[2], s.line[3]
		dst[l0] -= weights[l0] * s0
		dst[l1] -= weights[l1] * s1
		dst[l2] -= weights[l2] * s2
		dst[l3] -= weights[l3] * s3
	}
}
