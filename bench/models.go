package main

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The folders of models.
const pglib, netlib, lpLarge = "pglib", "netlib", "lp-large"

// leastBuses is the size from which a grid takes long enough to time.
const leastBuses = 1354

// typicalCase matches PGLib's cases under typical conditions, not __api or __sad.
var typicalCase = regexp.MustCompile(`^pglib_opf_case(\d+)[a-z]*_[a-z]+\.m(\.gz)?$`)

// models lists the chosen files of a folder, smallest first. A folder may be missing.
func (b *bench) models(folder string) []string {
	entries, _ := os.ReadDir(filepath.Join(b.data, folder))
	var paths []string
	size := map[string]int64{}
	for _, entry := range entries {
		name := entry.Name()
		path := filepath.Join(b.data, folder, name)
		if parts := typicalCase.FindStringSubmatch(name); parts != nil {
			if size[path], _ = strconv.ParseInt(parts[1], 10, 64); size[path] < leastBuses {
				continue
			}
		} else if info, err := os.Stat(path); err == nil && strings.HasSuffix(strings.TrimSuffix(name, ".gz"), ".mps") {
			size[path] = info.Size()
		} else {
			continue
		}
		if b.match.MatchString(name) {
			paths = append(paths, path)
		}
	}
	slices.SortStableFunc(paths, func(p, q string) int { return cmp.Compare(size[p], size[q]) })
	var chosen []string
	for group := range slices.Chunk(paths, b.every) {
		chosen = append(chosen, group[len(group)/2])
	}
	return chosen
}

func modelName(path string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(filepath.Base(path), "pglib_opf_case"), ".")
	return name
}
