package draft

import (
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Namer gives out names that are distinct and legal in one file format.
type Namer struct {
	// Legal returns a legal name near the given one, which is not empty and has
	// only printable characters and no blanks.
	Legal func(string) string
	taken map[string]int // the last suffix tried for each name
}

// Printable replaces blanks and unprintable characters by underscores.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || r == ' ' {
			return '_'
		}
		return r
	}, text)
}

// Name returns a new name near the wanted one, which must not be empty.
func (n *Namer) Name(wanted string) string {
	if n.taken == nil {
		n.taken = map[string]int{}
	}
	base := n.Legal(Printable(wanted))
	name := base
	for n.taken[name] > 0 {
		n.taken[base]++
		name = base + "_" + strconv.Itoa(n.taken[base])
	}
	n.taken[name] = 1
	return name
}

// Names returns count names. Where none is wanted, it uses the prefix and the position.
func (n *Namer) Names(wanted []string, count int, prefix string) []string {
	names := make([]string, count)
	for k, name := range wanted {
		if name != "" {
			names[k] = n.Name(name)
		}
	}
	for k, name := range names {
		if name == "" {
			names[k] = n.Name(prefix + strconv.Itoa(k+1))
		}
	}
	return names
}

// Number returns the shortest text that reads back as v, and 1e30 for infinity.
func Number(v float64) string {
	if math.IsInf(v, 0) {
		v = math.Copysign(1e30, v)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}
