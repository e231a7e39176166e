// Package cliqueflow lists the maximal cliques of a graph, each exactly once.
//
// A clique is a group of vertices in which every two share an edge. It is maximal
// if no further vertex can join it.
//
// This package is the whole product. Each command has a function, which takes a [Spec]:
//
//	summary, err := cliqueflow.Run(ctx, cliqueflow.Spec{
//		Inputs: []string{"s3://lake/edges"},
//		Output: "s3://lake/cliques",
//	})
//
// The functions are [Run], [Count], [Prepare], [Stats], [Show], [PrintRows], [Verify],
// [Convert], [Generate], [Watch] and [Listen]. Each ends early if its context
// does, and any number of them may run at once. [ExitCode] tells the kinds of
// error apart.
//
// The packages below this one are low-level. A program needs them only for the
// types that these functions return, or for a source or a sink of its own.
package cliqueflow
