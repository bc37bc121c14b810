// Package partition divides weighted graphs into parts of nearly equal weight
// with few edges between them, and finds vertex separators. It follows the
// multilevel scheme of Karypis and Kumar: contract heavy edges, divide the small
// graph, and improve the division at each level on the way back. The same graph
// always gives the same answer.
package partition

import "slices"

// Graph is undirected: the neighbours of v are Adj[Start[v]:Start[v+1]], each
// edge is listed at both ends, and there are no loops or repeated edges.
type Graph struct {
	Start, Adj []int
	EdgeWeight []int // beside Adj, positive; nil means all 1
	Weight     []int // of the vertices, not negative; nil means all 1
}

// Edge joins the vertices U and V.
type Edge struct{ U, V, Weight int }

// FromEdges builds a graph of n vertices. Loops are dropped, a weight of 0 counts
// as 1, and the weights of repeated edges add up.
func FromEdges(n int, edges []Edge) *Graph {
	g := &Graph{Start: make([]int, n+1)}
	for _, e := range edges {
		g.Start[e.U+1]++
		g.Start[e.V+1]++
	}
	for v := range n {
		g.Start[v+1] += g.Start[v]
	}
	g.Adj, g.EdgeWeight = make([]int, g.Start[n]), make([]int, g.Start[n])
	next := slices.Clone(g.Start)
	for _, e := range edges {
		g.Adj[next[e.U]], g.EdgeWeight[next[e.U]] = e.V, max(e.Weight, 1)
		next[e.U]++
		g.Adj[next[e.V]], g.EdgeWeight[next[e.V]] = e.U, max(e.Weight, 1)
		next[e.V]++
	}

	slot, kept := slices.Repeat([]int{-1}, n), 0
	for v := range n {
		from := g.Start[v]
		g.Start[v] = kept
		for k := from; k < next[v]; k++ {
			if u := g.Adj[k]; slot[u] >= g.Start[v] {
				g.EdgeWeight[slot[u]] += g.EdgeWeight[k]
			} else if u != v {
				slot[u], g.Adj[kept], g.EdgeWeight[kept] = kept, u, g.EdgeWeight[k]
				kept++
			}
		}
	}
	g.Start[n], g.Adj, g.EdgeWeight = kept, g.Adj[:kept], g.EdgeWeight[:kept]
	return g
}

// Len returns the number of vertices.
func (g *Graph) Len() int { return max(len(g.Start)-1, 0) }

// Neighbours returns the vertices joined to v.
func (g *Graph) Neighbours(v int) []int { return g.Adj[g.Start[v]:g.Start[v+1]] }

func (g *Graph) edges(v int) (neighbours, weights []int) {
	from, to := g.Start[v], g.Start[v+1]
	return g.Adj[from:to], g.EdgeWeight[from:to]
}

// weighted returns g with its implicit weights written out.
func (g *Graph) weighted() *Graph {
	full := *g
	if full.EdgeWeight == nil {
		full.EdgeWeight = slices.Repeat([]int{1}, len(g.Adj))
	}
	if full.Weight == nil {
		full.Weight = slices.Repeat([]int{1}, g.Len())
	}
	return &full
}

// Subgraph returns the graph on the vertices v with part[v] == which, and those
// vertices in increasing order.
func (g *Graph) Subgraph(part []int, which int) (sub *Graph, vertices []int) {
	index, degrees := make([]int, g.Len()), 0
	for v, p := range part {
		if p == which {
			index[v] = len(vertices)
			vertices = append(vertices, v)
			degrees += len(g.Neighbours(v))
		}
	}
	sub = &Graph{Start: make([]int, 1, len(vertices)+1), Adj: make([]int, 0, degrees)}
	if g.EdgeWeight != nil {
		sub.EdgeWeight = make([]int, 0, degrees)
	}
	for _, v := range vertices {
		for k, u := range g.Neighbours(v) {
			if part[u] != which {
				continue
			}
			sub.Adj = append(sub.Adj, index[u])
			if g.EdgeWeight != nil {
				sub.EdgeWeight = append(sub.EdgeWeight, g.EdgeWeight[g.Start[v]+k])
			}
		}
		sub.Start = append(sub.Start, len(sub.Adj))
		if g.Weight != nil {
			sub.Weight = append(sub.Weight, g.Weight[v])
		}
	}
	return sub, vertices
}

// Components numbers the connected pieces that remain when the edges between
// different parts are removed, in order of their lowest vertices. A nil part
// removes none.
func (g *Graph) Components(part []int) (piece []int, count int) {
	piece = slices.Repeat([]int{-1}, g.Len())
	var stack []int
	for root := range piece {
		if piece[root] >= 0 {
			continue
		}
		piece[root], stack = count, append(stack, root)
		for len(stack) > 0 {
			v := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, u := range g.Neighbours(v) {
				if piece[u] < 0 && (part == nil || part[u] == part[v]) {
					piece[u], stack = count, append(stack, u)
				}
			}
		}
		count++
	}
	return piece, count
}

// cut returns the weight of the edges between different parts.
func (g *Graph) cut(part []int) int {
	twice := 0
	for v, p := range part {
		neighbours, weights := g.edges(v)
		for k, u := range neighbours {
			if part[u] != p {
				twice += weights[k]
			}
		}
	}
	return twice / 2
}

// loads returns the weight of each of k parts.
func (g *Graph) loads(part []int, k int) []int {
	loads := make([]int, k)
	for v, p := range part {
		loads[p] += g.Weight[v]
	}
	return loads
}

func (g *Graph) totalWeight() int {
	total := 0
	for _, w := range g.Weight {
		total += w
	}
	return total
}
