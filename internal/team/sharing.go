package team

import (
	"cmp"
	"slices"

	"github.com/distopt/distopt/internal/wire"
)

// Sharing is a plan for summing values among the blocks that hold the same key: a
// copied column, say, or a coupling row. A rank talks only to ranks with which it
// shares a key. The plan outlives its team, for later teams of the same shape.
type Sharing struct {
	// Values has for each local block one number per key, which Sum replaces.
	Values [][]float64
	// Copies says for each of them how many blocks hold the key.
	Copies [][]int32
	// Owned says for each of them whether this is the first block that holds the key.
	Owned [][]bool

	flat          []float64 // Values, then what the peers sent
	local         int       // the length of Values in flat
	sources       []int32   // per key with several copies: its places in flat, in block order
	ends          []int32   // where each key's sources end
	outgoing      [][]int32 // per peer: the places to send
	send, receive []wire.Message
}

// holding is a key with the places in flat of its local copies.
type holding struct {
	key    int
	places []int32
}

// Share makes the plan. keys[i] lists the distinct keys of local block i.
func (t *Team) Share(keys [][]int) *Sharing {
	s := &Sharing{}
	all := slices.Concat(keys...)
	s.local = len(all)
	held := groupByKey(all)
	holders := t.findHolders(held)

	// Both ends lay a message out by key, and within a key by block.
	outgoing, incoming := make([][]int32, t.Size), make([]int, t.Size+1)
	for k, h := range held {
		for _, other := range holders(k) {
			if other.rank != t.Rank {
				outgoing[other.rank] = append(outgoing[other.rank], h.places...)
				incoming[other.rank+1] += other.copies
			}
		}
	}
	incoming[0] = s.local
	for r := range t.Size {
		incoming[r+1] += incoming[r]
	}
	s.flat = make([]float64, incoming[t.Size])
	for r, places := range outgoing {
		if len(places) > 0 {
			s.outgoing = append(s.outgoing, places)
			s.send = append(s.send, wire.Message{Peer: r, Data: make([]float64, len(places))})
			s.receive = append(s.receive, wire.Message{Peer: r, Data: s.flat[incoming[r]:incoming[r+1]]})
		}
	}

	copies, owned := make([]int32, s.local), make([]bool, s.local)
	for k, h := range held {
		sources := s.addSources(h, holders(k), t.Rank, incoming)
		for _, place := range h.places {
			copies[place], owned[place] = int32(len(sources)), place == sources[0]
		}
	}
	start := 0
	for _, block := range keys {
		end := start + len(block)
		s.Values = append(s.Values, s.flat[start:end:end])
		s.Copies, s.Owned = append(s.Copies, copies[start:end]), append(s.Owned, owned[start:end])
		start = end
	}
	return s
}

// addSources records and returns the places of all copies of one key. next is where
// the unread part of each rank's message begins.
func (s *Sharing) addSources(h holding, holders []holder, self int, next []int) []int32 {
	if len(holders) <= 1 && len(h.places) == 1 {
		return h.places
	}
	start := len(s.sources)
	if len(holders) == 0 {
		holders = []holder{{rank: self}}
	}
	for _, other := range holders {
		if other.rank == self {
			s.sources = append(s.sources, h.places...)
			continue
		}
		for range other.copies {
			s.sources = append(s.sources, int32(next[other.rank]))
			next[other.rank]++
		}
	}
	s.ends = append(s.ends, int32(len(s.sources)))
	return s.sources[start:]
}

func groupByKey(keys []int) []holding {
	places := make([]int32, len(keys))
	for k := range places {
		places[k] = int32(k)
	}
	slices.SortFunc(places, func(a, b int32) int { return cmp.Or(cmp.Compare(keys[a], keys[b]), cmp.Compare(a, b)) })
	var held []holding
	for start, end := 0, 0; start < len(places); start = end {
		for end < len(places) && keys[places[end]] == keys[places[start]] {
			end++
		}
		held = append(held, holding{keys[places[start]], places[start:end]})
	}
	return held
}

type holder struct{ rank, copies int }

// findHolders returns for each held key the ranks that hold it, in order, or nothing
// if only this one does. Each key has a home rank where its holders meet, so no rank
// sees all keys.
func (t *Team) findHolders(held []holding) func(k int) []holder {
	found := map[int][]holder{}
	if t.Size > 1 {
		claims := make([][]float64, t.Size)
		for _, h := range held {
			home := h.key % t.Size
			claims[home] = append(claims[home], float64(h.key), float64(len(h.places)))
		}
		for _, reply := range t.AllToAll(matchClaims(t.AllToAll(claims))) {
			for v := range slices.Chunk(reply, 3) {
				found[int(v[0])] = append(found[int(v[0])], holder{rank: int(v[1]), copies: int(v[2])})
			}
		}
	}
	return func(k int) []holder { return found[held[k].key] }
}

// matchClaims turns each rank's pairs (key, copies) into, for each rank, the triples
// (key, rank, copies) of all holders of the keys that it shares.
func matchClaims(claims [][]float64) [][]float64 {
	var triples [][3]float64
	for rank, pairs := range claims {
		for v := range slices.Chunk(pairs, 2) {
			triples = append(triples, [3]float64{v[0], float64(rank), v[1]})
		}
	}
	slices.SortFunc(triples, func(a, b [3]float64) int { return slices.Compare(a[:2], b[:2]) })
	replies := make([][]float64, len(claims))
	for start, end := 0, 0; start < len(triples); start = end {
		for end < len(triples) && triples[end][0] == triples[start][0] {
			end++
		}
		if end-start == 1 {
			continue
		}
		for _, to := range triples[start:end] {
			for _, about := range triples[start:end] {
				replies[int(to[1])] = append(replies[int(to[1])], about[:]...)
			}
		}
	}
	return replies
}

// Sum replaces each of s.Values by the sum over all blocks that hold its key.
func (t *Team) Sum(s *Sharing) { t.combine(s, false) }

// Max replaces each of s.Values by the largest among all blocks that hold its key.
func (t *Team) Max(s *Sharing) { t.combine(s, true) }

func (t *Team) combine(s *Sharing, largest bool) {
	flat := s.flat
	for p, places := range s.outgoing {
		data := s.send[p].Data
		for k, place := range places {
			data[k] = flat[place]
		}
	}
	t.Exchange(s.send, s.receive)
	start := int32(0)
	for _, end := range s.ends {
		sources := s.sources[start:end]
		total := flat[sources[0]]
		for _, place := range sources[1:] {
			if largest {
				total = max(total, flat[place])
			} else {
				total += flat[place]
			}
		}
		for _, place := range sources {
			flat[place] = total
		}
		start = end
	}
}
