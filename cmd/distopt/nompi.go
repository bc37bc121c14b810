//go:build !(cgo && cgo_mpi)

package main

const hasMPI = false
