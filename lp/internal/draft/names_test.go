package draft

import (
	"math/rand/v2"
	"testing"
)

// A small alphabet with a zero byte makes many names that differ only in length or in one place.
func TestNamesAgreeWithAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var names Names
	want, texts := map[string]int{}, map[int]string{}
	for k := range 30_000 {
		name := make([]byte, rng.IntN(14))
		for at := range name {
			name[at] = "\x00a\xff"[rng.IntN(3)]
		}
		value, found := names.Find(name)
		if wanted, known := want[string(name)]; found != known || found && value != wanted {
			t.Fatalf("%q: got %d, %v; want %d, %v", name, value, found, wanted, known)
		}
		if !found {
			want[string(name)], texts[k-2] = k-2, names.Add(name, k-2)
		}
	}
	for name, value := range want {
		if texts[value] != name {
			t.Fatalf("%q was kept as %q", name, texts[value])
		}
	}
	if names.Len() != len(want) {
		t.Errorf("%d names, want %d", names.Len(), len(want))
	}
}
