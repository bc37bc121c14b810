// Package cholmod binds CHOLMOD, LDL and AMD of SuiteSparse 5 to 7, and puts
// gonum's dense algebra on OpenBLAS. It is empty without the build tag cgo_cholmod
// or cgo_ipopt.
//
// Callers order their matrices themselves. That also keeps CHOLMOD from calling
// METIS, which replaces signal handlers in a way that Go does not survive.
package cholmod
