package partition

// queue is a binary heap of vertices, largest gain first, whose gains can change.
type queue struct {
	heap  []entry
	place []int32 // of each vertex in heap, plus one; 0 if absent
}

type entry struct{ vertex, gain int }

func newQueues(n int) [2]queue {
	return [2]queue{{place: make([]int32, n)}, {place: make([]int32, n)}}
}

func (q *queue) empty() bool { return len(q.heap) == 0 }
func (q *queue) top() entry  { return q.heap[0] }

func (q *queue) clear() {
	for _, e := range q.heap {
		q.place[e.vertex] = 0
	}
	q.heap = q.heap[:0]
}

// set inserts v, or changes its gain.
func (q *queue) set(v, gain int) {
	at := int(q.place[v]) - 1
	if at < 0 {
		at, q.heap = len(q.heap), append(q.heap, entry{})
	}
	q.settle(at, entry{v, gain})
}

func (q *queue) remove(v int) {
	at := int(q.place[v]) - 1
	if at < 0 {
		return
	}
	last := q.heap[len(q.heap)-1]
	q.place[v], q.heap = 0, q.heap[:len(q.heap)-1]
	if at < len(q.heap) {
		q.settle(at, last)
	}
}

// settle moves the hole at the given index up or down to where e belongs. Among
// equal gains the latest comes first, which keeps a run of moves in one place.
func (q *queue) settle(at int, e entry) {
	fill := func(from int) {
		q.heap[at] = q.heap[from]
		q.place[q.heap[at].vertex], at = int32(at+1), from
	}
	for at > 0 && q.heap[(at-1)/2].gain <= e.gain {
		fill((at - 1) / 2)
	}
	for child := 2*at + 1; child < len(q.heap); child = 2*at + 1 {
		if child+1 < len(q.heap) && q.heap[child+1].gain > q.heap[child].gain {
			child++
		}
		if q.heap[child].gain <= e.gain {
			break
		}
		fill(child)
	}
	q.heap[at], q.place[e.vertex] = e, int32(at+1)
}
