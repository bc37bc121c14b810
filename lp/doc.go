// Package lp solves linear programs, in one process or on the ranks of a cluster.
//
// State a [Problem] with a matrix, with a [Builder], or by reading a file with
// the packages mps or lpfile, and pass it to [Solve]. The default is an
// interior-point method if one factorisation of the whole matrix is affordable,
// and otherwise a consensus method that splits the rows into blocks. With
// [SolvePart] each rank builds only its own rows.
//
// A result is optimal only if the residuals of the original problem say so, and
// infeasible or unbounded only with a ray that has been verified on it.
package lp
