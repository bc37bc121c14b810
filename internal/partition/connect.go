package partition

import (
	"math"
	"slices"
)

// connect keeps the heaviest piece of each of the k parts, and gives every other
// piece to the part that it shares most edges with. It reports whether any moved.
func connect(g *Graph, part []int, k int) (moved bool) {
	piece, count := g.Components(part)
	weight, members := g.loads(piece, count), make([][]int, count)
	main := slices.Repeat([]int{-1}, k)
	for v, c := range piece {
		members[c] = append(members[c], v)
		if p := part[v]; main[p] < 0 || weight[c] > weight[main[p]] {
			main[p] = c
		}
	}

	// Work outwards from the main pieces, so that each stray joins a settled one.
	seen, settled := make([]bool, count), make([]bool, count)
	var front []int
	shared := make([]int, k)
	spread := func(roots ...int) {
		for _, c := range roots {
			if c >= 0 && !seen[c] {
				seen[c], settled[c], front = true, true, append(front, c)
			}
		}
		for ; len(front) > 0; front = front[1:] {
			c, best := front[0], -1
			clear(shared)
			for _, v := range members[c] {
				neighbours, weights := g.edges(v)
				for e, u := range neighbours {
					if d := piece[u]; !seen[d] {
						seen[d], front = true, append(front, d)
					} else if p := part[u]; settled[d] && !settled[c] {
						if shared[p] += weights[e]; best < 0 || shared[p] > shared[best] {
							best = p
						}
					}
				}
			}
			if settled[c] = true; best >= 0 {
				for _, v := range members[c] {
					part[v], moved = best, true
				}
			}
		}
	}
	spread(main...)
	for c := range count { // components of the graph that hold no main piece
		spread(c)
	}
	return moved
}

// rebalance moves vertices out of parts that are over their limits, keeping the
// parts connected: a vertex takes along whatever hangs on it alone.
func rebalance(g *Graph, part, limit []int) {
	r := rebalancer{g: g, part: part, load: g.loads(part, len(limit)), limit: limit, mark: make([]int, g.Len())}
	// Each candidate costs a search of its part, so the work is capped.
	budget := 300*(g.Len()+len(g.Adj)) + 100_000
	for progress := true; progress; {
		progress = false
		for p := range limit {
			for r.load[p] > limit[p] && r.work < budget && r.relieve(p) {
				progress = true
			}
		}
	}
}

type rebalancer struct {
	g                 *Graph
	part, load, limit []int
	mark              []int // the stamp of the last search that reached the vertex
	stamp, work       int
}

// relieve makes the move out of part p that adds least to the cut for its weight.
func (r *rebalancer) relieve(p int) bool {
	var best []int
	bestTo, lowest := -1, math.Inf(1)
	r.work += r.g.Len()
	for v, q := range r.part {
		if q != p {
			continue
		}
		to := -1
		for _, u := range r.g.Neighbours(v) {
			if q := r.part[u]; q != p && (to < 0 || r.load[q]-r.limit[q] < r.load[to]-r.limit[to]) {
				to = q
			}
		}
		if to < 0 {
			continue
		}
		group := r.hangingOn(v)
		weight, added := r.price(group, to)
		improves := weight > 0 && weight < r.load[p] && r.load[to]+weight-r.limit[to] < r.load[p]-r.limit[p]
		if rate := (float64(added) + 0.5) / float64(weight); improves && rate < lowest {
			best, bestTo, lowest = group, to, rate
		}
	}
	for _, v := range best {
		r.part[v] = bestTo
		r.load[p] -= r.g.Weight[v]
		r.load[bestTo] += r.g.Weight[v]
	}
	return best != nil
}

// hangingOn returns v and all but the largest of the pieces that its part falls
// into without v.
func (r *rebalancer) hangingOn(v int) []int {
	r.stamp++
	r.mark[v] = r.stamp
	group := []int{v}
	var largest []int
	for _, root := range r.g.Neighbours(v) {
		if r.part[root] != r.part[v] || r.mark[root] == r.stamp {
			continue
		}
		r.mark[root] = r.stamp
		piece := []int{root}
		for k := 0; k < len(piece); k++ {
			for _, u := range r.g.Neighbours(piece[k]) {
				if r.work++; r.part[u] == r.part[v] && r.mark[u] != r.stamp {
					r.mark[u], piece = r.stamp, append(piece, u)
				}
			}
		}
		if len(piece) > len(largest) {
			piece, largest = largest, piece
		}
		group = append(group, piece...)
	}
	return group
}

// price returns the weight of a group and the growth of the cut if it moves.
func (r *rebalancer) price(group []int, to int) (weight, added int) {
	r.stamp++
	for _, v := range group {
		r.mark[v] = r.stamp
	}
	for _, v := range group {
		weight += r.g.Weight[v]
		neighbours, weights := r.g.edges(v)
		for k, u := range neighbours {
			if r.part[u] == to {
				added -= weights[k]
			} else if r.part[u] == r.part[v] && r.mark[u] != r.stamp {
				added += weights[k]
			}
		}
	}
	return weight, added
}
