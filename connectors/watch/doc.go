// Package watch keeps the cliques of a topic's changing graph current.
//
// It is low-level. cliqueflow.Watch does the same from one Spec.
//
// # How an epoch goes
//
// An epoch is a span of the topic, with the changes that its events make to the
// cliques. It goes through these states, one epoch at a time.
//
//  1. Open. Messages gather on the topic, until there are enough or it is time.
//     It stays open while it would add too many cliques (bound.go).
//  2. Recorded. Its events and offsets are durable in the state, as
//     epoch-N.json. From here on the epoch can never change.
//  3. Published. The output has acknowledged all its changes.
//  4. Done. The state has the file epoch-N.done.
//
// A restart rebuilds the graph from the state. If the last epoch is recorded and
// not done, it publishes exactly that epoch again, which does a reader no harm.
//
// That is why an epoch is recorded before anything of it is published. Otherwise
// a restart could draw another boundary, and a clique that the lost attempt had
// published might never get its tombstone.
//
// The one way out of a recorded epoch is a resync (resync.go). Its record says that it
// abandons the epoch before, and what it publishes does not depend on that one.
//
// A window adds deletes to the open epoch (window.go, clock.go). A shard drops the events
// of other keys (shard.go). Neither changes what happens to an epoch once it is recorded.
//
// Now and then the edges are saved as a snapshot, epoch-N.parquet. Once that is
// durable, the files of all earlier epochs are removed.
package watch
