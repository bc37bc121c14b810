package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// number is a float64 that JSON shows as null, and CSV as nothing, unless it is finite.
type number float64

func (n number) finite() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

func (n number) MarshalJSON() ([]byte, error) {
	if !n.finite() {
		return []byte("null"), nil
	}
	return []byte(n.text()), nil
}

// text has the fewest digits that read back as n, and no sign on zero.
func (n number) text() string {
	switch size := math.Abs(float64(n)); {
	case !n.finite():
		return ""
	case size == 0:
		return "0"
	case size >= 1e-4 && size < 1e15:
		return strconv.FormatFloat(float64(n), 'f', -1, 64)
	}
	return strconv.FormatFloat(float64(n), 'e', -1, 64)
}

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// printable keeps text from a user's file on one line, and away from the terminal's controls.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text)
}

func list[T ~string](items []T) string {
	words := make([]string, len(items))
	for k, item := range items {
		words[k] = string(item)
	}
	return strings.Join(words, ", ")
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
