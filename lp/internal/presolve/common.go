package presolve

// minCommon is the fewest entries in a common part that repay a longer way back.
const minCommon = 8

// findCommonParts finds the rows that are parallel but for their singleton columns, as
// the pieces of a piecewise-linear function are. A row's first lengths[i] entries are the others.
func (w *work) findCommonParts() (pairs []subtractedRow, lengths []int) {
	lengths, lines := make([]int, len(w.rows)), make([]marks, len(w.rows))
	w.inParallel(len(w.rows), func(first, end int) {
		for i := first; i < end; i++ {
			if !w.rowMarks[i].gone && w.rows[i].count >= minCommon {
				lengths[i] = w.singletonsLast(w.row(i))
			}
			lines[i].gone = lengths[i] < minCommon
		}
	})
	common := func(i int) []entry { return w.rows[i].entries[:lengths[i]] }
	w.eachParallel(lines, w.rowHashes, common, func(keep, drop int, ratio float64) {
		// The other row gains the first one's singletons and its slack.
		if 2*(w.rows[keep].count-lengths[keep]+1) <= lengths[keep] {
			pairs = append(pairs, subtractedRow{row: drop, source: keep, ratio: ratio})
		}
	})
	return pairs, lengths
}

// shareCommonParts makes the first of such rows an equation, and takes its multiple
// from the others. It comes last, since it leaves only the columns' entries up to date.
func (w *work) shareCommonParts(pairs []subtractedRow, lengths []int) {
	lines := make([]marks, len(w.rows))
	for _, pair := range pairs {
		lines[pair.row].gone = true
	}
	for j := range w.cols {
		if col := &w.cols[j]; !w.colMarks[j].gone && col.count > 1 {
			w.col(j)
			col.dropGone(lines)
			col.count = len(col.entries)
		}
	}
	for _, pair := range pairs {
		source := &w.rows[pair.source]
		if source.lower != source.upper {
			w.addSlack(pair.source)
		}
		for _, e := range source.entries[lengths[pair.source]:] {
			col := &w.cols[e.index]
			col.entries, col.count = append(w.col(e.index), entry{pair.row, -pair.ratio * e.value}), col.count+1
		}
		w.rows[pair.row].shift(pair.ratio * source.lower)
		w.steps = append(w.steps, pair)
	}
}

// singletonsLast moves the entries of singleton columns to the end, and returns the number of the others.
func (w *work) singletonsLast(entries []entry) (others int) {
	for k, e := range entries {
		if w.cols[e.index].count > 1 {
			entries[k], entries[others] = entries[others], e
			others++
		}
	}
	return others
}

// addSlack turns a row into an equation with a new column, which takes over its bounds.
// That needs no way back: the column's reduced cost is the row's dual.
func (w *work) addSlack(i int) {
	row, j := &w.rows[i], len(w.cols)
	w.cols, w.colMarks = append(w.cols, line{entries: []entry{{i, -1}}, count: 1, lower: row.lower, upper: row.upper}), append(w.colMarks, marks{})
	row.entries, row.lower, row.upper = append(row.entries, entry{j, -1}), 0, 0
	w.added++
}
