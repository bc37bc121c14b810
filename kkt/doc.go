// Package kkt factors sparse symmetric matrices as L D Lᵀ and solves with them.
// It is made for the matrices of optimisation: positive definite normal
// equations, and saddle-point systems
//
//	[ H  Jᵀ ]
//	[ J  -C ]
//
// [Analyse] orders a pattern once. [Factorization.Factor] then takes new values
// any number of times and reports the inertia.
//
// By default the pivots are static: they are taken from the diagonal in the order
// of the analysis, which is fast, and stable for definite and well regularised
// quasi-definite matrices. Regularise with Factor's shift, and remove its effect
// with [Factorization.SolveRefined]. For any other symmetric matrix, or when the
// refined residual stays large, use [Settings.Pivoting].
package kkt
