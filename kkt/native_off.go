//go:build !(cgo && (cgo_cholmod || cgo_ipopt))

package kkt

var nativeBackends []Backend

// newNative is not reached: Analyse refuses a back end that is not built in.
func newNative(a *analysis) (nativeEngine, error) { return nil, a.Backend.Validate() }
