// Package aladin solves nonconvex problems made of blocks that meet only in linear
// coupling rows, by ALADIN (augmented Lagrangian alternating direction inexact
// Newton), by ADMM, or as one centralised problem.
//
// Blocks are worked on in parallel, by the threads of this process or by the ranks of
// a cluster.Group. The answer does not depend on how they are spread.
package aladin
