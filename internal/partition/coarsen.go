package partition

import (
	"math/rand/v2"
	"slices"
)

const (
	// coarsestSize leaves enough vertices for a first division to be balanced.
	coarsestSize = 80
	// firstTries is the number of first divisions, of which the best goes on.
	firstTries = 6
)

// cost ranks divisions, field by field.
type cost struct {
	excess    int // weight beyond what the parts may hold
	cut       int
	imbalance int
}

func (a cost) less(b cost) bool {
	if a.excess != b.excess {
		return a.excess < b.excess
	}
	return a.cut < b.cut || (a.cut == b.cut && a.imbalance < b.imbalance)
}

// bestOf returns the cheapest of several attempts.
func bestOf(tries int, attempt func(try int) ([]int, cost)) ([]int, cost) {
	best, lowest := attempt(0)
	for try := 1; try < tries; try++ {
		if part, c := attempt(try); c.less(lowest) {
			best, lowest = part, c
		}
	}
	return best, lowest
}

// multilevel coarsens g, labels the coarsest graph with first, and refines the
// labels in place on each finer one.
func multilevel(g *Graph, random *rand.Rand, first func(*Graph) []int, refine func(*Graph, []int) cost) ([]int, cost) {
	if g.Len() > coarsestSize {
		if mate, pairs := match(g, random); pairs > g.Len()/20 {
			coarse, parent := contract(g, mate)
			labels, _ := multilevel(coarse, random, first, refine)
			for v, p := range parent {
				parent[v] = labels[p]
			}
			return parent, refine(g, parent)
		}
	}
	return bestOf(firstTries, func(int) ([]int, cost) {
		labels := first(g)
		return labels, refine(g, labels)
	})
}

// match pairs vertices along heavy edges. A vertex left alone is its own mate.
func match(g *Graph, random *rand.Rand) (mate []int, pairs int) {
	n := g.Len()
	heaviest := max(2, 3*g.totalWeight()/(2*coarsestSize))
	mate = make([]int, n)
	for v := range mate {
		mate[v] = v
	}
	free := func(u, v int) bool { return mate[u] == u && g.Weight[u]+g.Weight[v] <= heaviest }
	for _, v := range visitingOrder(n, random) {
		if mate[v] != v {
			continue
		}
		best, bestRating := v, 0.0
		neighbours, weights := g.edges(v)
		for k, u := range neighbours {
			if !free(u, v) {
				continue
			}
			// Favouring light neighbours keeps the coarse vertices alike in weight.
			if rating := float64(weights[k]) * float64(weights[k]) / float64(g.Weight[u]+1); rating > bestRating {
				best, bestRating = u, rating
			}
		}
		if best != v {
			mate[v], mate[best] = best, v
			pairs++
		}
	}
	if pairs >= n/4 {
		return mate, pairs
	}

	// Stars and isolated vertices have few edges to match: pair the vertices that
	// share their first neighbour, or have none.
	waiting := slices.Repeat([]int{-1}, n+1)
	for v := range n {
		if mate[v] != v {
			continue
		}
		hub := n
		if neighbours := g.Neighbours(v); len(neighbours) > 0 {
			hub = neighbours[0]
		}
		if u := waiting[hub]; u >= 0 && free(u, v) {
			mate[v], mate[u] = u, v
			pairs++
		} else {
			waiting[hub] = v
		}
	}
	return mate, pairs
}

// visitingOrder shuffles 0..n-1 within windows that fit the processor's cache.
func visitingOrder(n int, random *rand.Rand) []int {
	const window = 1024
	order := make([]int, n)
	for v := range order {
		u := v - random.IntN(v%window+1)
		order[v], order[u] = order[u], v
	}
	return order
}

// contract merges each vertex with its mate.
func contract(g *Graph, mate []int) (coarse *Graph, parent []int) {
	parent, n := make([]int, g.Len()), 0
	for v, u := range mate {
		if v <= u {
			parent[v], parent[u] = n, n
			n++
		}
	}
	start, weight := make([]int, n+1), make([]int, n)
	adj, edgeWeight := make([]int, len(g.Adj)), make([]int, len(g.Adj))
	slot, kept := slices.Repeat([]int{-1}, n), 0
	for v, u := range mate {
		if v > u {
			continue
		}
		p := parent[v]
		for member := v; ; member = u {
			weight[p] += g.Weight[member]
			neighbours, weights := g.edges(member)
			for k, w := range neighbours {
				if q := parent[w]; slot[q] >= start[p] {
					edgeWeight[slot[q]] += weights[k]
				} else if q != p {
					slot[q], adj[kept], edgeWeight[kept] = kept, q, weights[k]
					kept++
				}
			}
			if member == u {
				break
			}
		}
		start[p+1] = kept
	}
	return &Graph{Start: start, Adj: adj[:kept], EdgeWeight: edgeWeight[:kept], Weight: weight}, parent
}
