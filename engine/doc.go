// Package engine lists and counts the maximal cliques of a graph.
//
// It is low-level: vertices are numbers from 0, and it does no input or output.
// cliqueflow.Run takes edges with any ids, from files and topics.
//
// It implements HBBMC, from "Maximal Clique Enumeration with Hybrid Branching
// and Early Termination" by Wang, Yu and Long. Build a [Graph], order it into a
// [Plan], and call [Plan.Count], [Plan.List] or the faster [Plan.ListBatches].
// Every maximal clique is found exactly once, whatever the algorithm, thread count
// or processor. [Plan.CountByVertex] and [Plan.Communities] give what the cliques lead to.
//
// A graph that does not fit in memory is a [StoredGraph], whose edges the caller
// keeps. A [StoredPlan] searches it one partition at a time.
//
// The environment variable CLIQUEFLOW_SIMD limits the vector instructions in
// use to "avx512", "avx2" or "off". By default the best available are taken.
package engine
