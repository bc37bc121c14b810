// Package nlp solves one smooth problem with bounds, equalities and inequalities, by
// an interior-point method written in Go or by IPOPT. Package nlp/expr builds such
// problems with exact derivatives; plain callbacks work too.
//
// Any number of goroutines may solve different problems at once.
package nlp
