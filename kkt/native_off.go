package kkt

var nativeBackends []Backend

// newNative is not reached: Analyse refuses a back end that is not built in.
func newNative(*analysis) nativeEngine { return nil }
