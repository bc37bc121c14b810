package partition

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func lattice(nx, ny, nz int) *Graph {
	var edges []Edge
	for v := range nx * ny * nz {
		for _, axis := range [][2]int{{1, nx}, {nx, ny}, {nx * ny, nz}} {
			if stride := axis[0]; v/stride%axis[1] > 0 {
				edges = append(edges, Edge{U: v, V: v - stride})
			}
		}
	}
	return FromEdges(nx*ny*nz, edges).weighted()
}

// feeder is a random tree with some loops, like a distribution grid.
func feeder(random *rand.Rand, n, loops int) *Graph {
	var edges []Edge
	for v := 1; v < n; v++ {
		edges = append(edges, Edge{U: v, V: v - 1 - random.IntN(min(v, 8))})
	}
	for range loops {
		edges = append(edges, Edge{U: random.IntN(n), V: random.IntN(n)})
	}
	return FromEdges(n, edges).weighted()
}

func TestLatticeCutsAreNearTheBest(t *testing.T) {
	g := lattice(60, 60, 1)
	for k, best := range map[int]int{2: 60, 4: 120, 9: 240, 16: 360} {
		part := Split(g, k, Options{})
		cut, heaviest := g.cut(part), slices.Max(g.loads(part, k))
		t.Logf("k=%d: cut %d against %d, heaviest %d", k, cut, best, heaviest)
		if cut > best*5/4 || heaviest > 3600*106/100/k {
			t.Errorf("k=%d is too poor", k)
		}
		if !slices.Equal(part, Split(g, k, Options{})) {
			t.Errorf("k=%d: a second run differs", k)
		}
	}
}

func TestConnectedParts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 200 {
		n := 1 + random.IntN(1<<(1+trial%10))
		g, k := feeder(random, n, n*(trial%3)/4), min(n, 1+random.IntN(12))
		part := Split(g, k, Options{Connected: true})
		loads := g.loads(part, k)
		if _, pieces := g.Components(part); pieces != k || slices.Min(loads) == 0 {
			t.Fatalf("trial %d: %d pieces, loads %v", trial, pieces, loads)
		}
		if trial%3 > 0 && n > 30*k && slices.Max(loads) > n*5/4/k {
			t.Errorf("trial %d: loads %v", trial, loads)
		}
	}
}

func TestAwkwardGraphs(t *testing.T) {
	var star, clique []Edge
	for v := range 500 {
		star = append(star, Edge{V: v})
		clique = append(clique, Edge{U: v % 20, V: v / 25})
	}
	weightless, lopsided := lattice(9, 9, 1), lattice(9, 9, 1)
	clear(weightless.Weight)
	lopsided.Weight[40] = 1e6
	for name, g := range map[string]*Graph{
		"no edges": FromEdges(500, nil), "star": FromEdges(500, star), "clique": FromEdges(20, clique),
		"weightless": weightless, "lopsided": lopsided, "empty": {},
	} {
		for _, connected := range []bool{false, true} {
			part := Split(g, 7, Options{Connected: connected})
			slices.Sort(part)
			if used := len(slices.Compact(part)); used != min(7, g.Len()) {
				t.Errorf("%s: %d parts", name, used)
			}
		}
		separatorSizes(t, g)
	}
}

func TestSetsFindPlantedBlocks(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	start, members := []int{0}, []int(nil)
	for set := range 4000 {
		for range 2 + random.IntN(8) {
			members = append(members, 4*random.IntN(250)+set%4)
		}
		start = append(start, len(members))
	}
	part := Split(FromSets(1000, start, members, 1), 4, Options{})
	for v, p := range part {
		if p != part[v%4] {
			t.Fatalf("vertex %d is not with its block", v)
		}
	}
}

func separatorSizes(t *testing.T, g *Graph) (sizes [3]int) {
	label := Separator(g)
	for v, l := range label {
		sizes[l]++
		for _, u := range g.Neighbours(v) {
			if l+label[u] == 1 {
				t.Fatalf("the edge %d-%d joins the sides", u, v)
			}
		}
	}
	return sizes
}

func TestSeparatorIsNoWorseThanAPlane(t *testing.T) {
	for plane, g := range map[int]*Graph{100: lattice(100, 100, 1), 900: lattice(30, 30, 30)} {
		sizes := separatorSizes(t, g)
		t.Log(sizes)
		if sizes[InSeparator] > plane*11/10 || min(sizes[0], sizes[1]) < g.Len()/3 {
			t.Errorf("sizes %v against a plane of %d", sizes, plane)
		}
	}
}

func BenchmarkSplit(b *testing.B) {
	g := lattice(500, 500, 1)
	for b.Loop() {
		Split(g, 8, Options{})
	}
}

func BenchmarkSeparator(b *testing.B) {
	g := lattice(30, 30, 30)
	for b.Loop() {
		Separator(g)
	}
}

func ExampleSplit() {
	triangles := FromEdges(6, []Edge{{0, 1, 1}, {1, 2, 1}, {2, 0, 1}, {2, 3, 1}, {3, 4, 1}, {4, 5, 1}, {5, 3, 1}})
	part := Split(triangles, 2, Options{})
	fmt.Println(part[0] == part[2], part[2] == part[3], part[3] == part[5])
	// Output: true false true
}

func TestThreadsChangeNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	start, members := []int{0}, []int(nil)
	for range 5000 {
		members = append(members, rng.Perm(300)[:rng.IntN(10)]...)
		start = append(start, len(members))
	}
	one, three := FromSets(302, start, members, 1), FromSets(302, start, members, 3)
	if !reflect.DeepEqual(one, three) || !slices.Equal(Split(one, 5, Options{}), Split(three, 5, Options{Threads: 3})) {
		t.Error("three threads give another graph or other parts")
	}
	for v := range one.Len() {
		neighbours, weights := one.edges(v)
		for k, u := range neighbours {
			back, backWeights := one.edges(u)
			if at := slices.Index(back, v); u == v || at < 0 || backWeights[at] != weights[k] {
				t.Fatalf("the edge from %d to %d is a loop, or differs on the way back", v, u)
			}
		}
	}
}
