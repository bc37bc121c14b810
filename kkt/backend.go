package kkt

import "errors"

// nativeEngine is an engine in C.
type nativeEngine interface {
	engine
	close()
}

// errNeedsReplacement is how a native engine declines a matrix with a pivot
// that has to be replaced.
var errNeedsReplacement = errors.New("kkt: a pivot needs replacement")

// chooseBackend resolves Auto.
func (a *analysis) chooseBackend() Backend {
	if a.Backend != Auto {
		return a.Backend
	}
	return Go
}
