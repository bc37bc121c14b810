package dense

import "slices"

const (
	// sliceLines lines are multiplied side by side. That hides the latency of the
	// additions, and divides the loop exits that the processor must predict.
	sliceLines = 4
	// sliceWindow lines at a time are sorted by length, so that slices need little
	// padding and their results still land near each other.
	sliceWindow = 512
	// partSize is the work, in steps and slices, that is worth handing to another thread.
	partSize = 4096
)

// Sliced is a sparse matrix laid out for products with a vector (the SELL format).
// Its lines are its rows, or those of its transpose.
type Sliced struct {
	slices       []slice
	steps        []sliceStep
	parts        []slicePart // with one more for the end
	lines, width int
}

// slice is some lines of similar length, padded with zeros to one number of steps.
// The assembly knows its layout, and that of sliceStep.
type slice struct {
	line  [sliceLines]int32
	steps int32
}

type sliceStep struct {
	index [sliceLines]int32
	value [sliceLines]float64
}

type slicePart struct{ slice, step int }

// Filler takes the entries of a Sliced.
type Filler struct {
	steps []sliceStep
	next  []uint // by line: its step times sliceLines, plus its place in the slice
	width int
}

// NewSliced lays out lines of the given lengths, whose indices are below width.
func NewSliced(lengths []int32, width int) (*Sliced, Filler) {
	keys := make([]uint64, 0, len(lengths))
	for line, length := range lengths {
		if length > 0 {
			keys = append(keys, uint64(^uint32(length))<<32|uint64(line))
		}
	}
	for window := range slices.Chunk(keys, sliceWindow) {
		slices.Sort(window)
	}
	m := &Sliced{slices: make([]slice, 0, len(keys)/sliceLines+1), lines: len(lengths), width: width}
	next, steps, work := make([]uint, len(lengths)), 0, partSize
	for group := range slices.Chunk(keys, sliceLines) {
		if work >= partSize {
			m.parts, work = append(m.parts, slicePart{len(m.slices), steps}), 0
		}
		longest := int32(group[0])
		s := slice{line: [...]int32{longest, longest, longest, longest}, steps: lengths[longest]}
		for k, key := range group {
			s.line[k], next[int32(key)] = int32(key), uint(steps*sliceLines+k)
		}
		m.slices, steps, work = append(m.slices, s), steps+int(s.steps), work+int(s.steps)+2
	}
	m.parts, m.steps = append(m.parts, slicePart{len(m.slices), steps}), make([]sliceStep, steps)
	return m, Filler{m.steps, next, width}
}

// Put adds the next entry of a line.
func (f *Filler) Put(line, index int, value float64) {
	if uint(index) >= uint(f.width) {
		panic("dense: an index is outside the matrix") // the assembly would trust it
	}
	at := f.next[line]
	step := &f.steps[at/sliceLines]
	step.index[at%sliceLines], step.value[at%sliceLines] = int32(index), value
	f.next[line] += sliceLines
}

// Parts returns the number of parts. No two have a line in common.
func (m *Sliced) Parts() int { return len(m.parts) - 1 }

// SubProduct subtracts from the entry of dst of each line in a part its weight times
// its product with x. A single weight serves all lines.
func (m *Sliced) SubProduct(part int, dst, weights, x []float64) {
	from, to, mask := m.parts[part], m.parts[part+1], int32(0)
	if len(weights) > 1 {
		weights, mask = weights[:m.lines], -1
	}
	list, steps, dst, x := m.slices[from.slice:to.slice], m.steps[from.step:to.step], dst[:m.lines], x[:m.width]
	if useAVX2 {
		subSlicedAVX2(&list[0].line[0], len(list), &steps[0].index[0], &dst[0], &weights[0], int(mask), &x[0])
		return
	}
	for k := range list {
		s := &list[k]
		var s0, s1, s2, s3 float64
		for at := range steps[:s.steps] {
			i, v := &steps[at].index, &steps[at].value
			s0 += v[0] * x[i[0]]
			s1 += v[1] * x[i[1]]
			s2 += v[2] * x[i[2]]
			s3 += v[3] * x[i[3]]
		}
		steps = steps[s.steps:]
		l0, l1, l2, l3 := s.line[0], s.line[1], s.line[2], s.line[3]
		dst[l0] -= weights[l0&mask] * s0
		dst[l1] -= weights[l1&mask] * s1
		dst[l2] -= weights[l2&mask] * s2
		dst[l3] -= weights[l3&mask] * s3
	}
}
