// Package table writes and reads clique tables: folders of Parquet files, on disk or
// in an object store. A plain table holds each clique exactly once wherever its
// _SUCCESS stands, and a Delta table in every version, even if the job was killed,
// retried or run twice at the same time. A job that another has taken the table from
// fails, and changes nothing more.
//
// It is low-level. cliqueflow.Run writes a table and cliqueflow.Verify checks
// one, with each setting stated once.
//
// # How a table is written
//
// There are no locks. A job has a fingerprint, which is a hash of its options and
// its edges. The fingerprint fixes the name and the rows of each file, and a file
// appears whole or not at all. So two attempts at one job can only agree. A job
// that another has replaced takes a random fingerprint if it runs again, and its
// claim passes that on to its other attempts.
//
// An attempt goes through these stages. It may die in any of them, and the next
// attempt starts again from the first.
//
//  1. Pin. If the job reads a topic, the first attempt stores the offsets that
//     all attempts and shards will read up to.
//  2. Claim. The attempt finds out which state the folder is in. Unless the
//     table is finished or is another job's, it writes the job's fingerprint to
//     _work/job.json. That file is the claim. It also lists the input files that
//     the attempt has read. Those that follow with the same job id read the same.
//  3. Write. For each part, it commits the files and then a record of the part.
//     A later attempt skips the parts that have a record. If the folder holds an
//     old table, the new files are staged: they wait under _work, so that readers
//     keep the old table meanwhile. On a disk, the files of a part's keys are
//     committed as one group, while the next part is searched: sync all contents,
//     check the claim, give all names, sync those, and check the claim again.
//  4. Finish. Each shard writes a record of its own. The shard that then sees the
//     records of all shards goes on, and the others are done.
//  5. Publish. If there is an old table, the attempt removes its _SUCCESS, moves
//     the staged files in, writes _manifest.json, and removes the old files. So
//     the manifest always has its files. Last of all it writes _SUCCESS.
//  6. Clear. It leaves a receipt if the job has an id, and removes the records,
//     the pins and the claim, in that order.
//
// Other programs ignore _SUCCESS. So from the first file that is put in its place until
// the last old one is gone, a plain table holds a marker on which they fail.
//
// Each stage is durable before the next one relies on it, so a power cut is no
// worse than a kill.
//
// # Updates
//
// The manifest has a hash of each key's edges. The attempt that claims compares
// them with its own, and stores a plan of the keys to write, which all others
// follow. To publish, it lays the new keys over the manifest that is there by then,
// unless another job has changed one of them. Its files depend on the table as well
// as on the input, so its fingerprint is a random one, which the claim passes on.
//
// # Delta tables
//
// Stages 1 to 4 and 6 are the same, under _cliqueflow in place of _work. Nothing is
// staged, since readers see only the files that the log lists, and the fingerprint
// is random, since old versions keep theirs. To publish is to make one commit. Each
// update has a claim of its own, as the log decides between those that collide.
package table
