"""A billion edges from Parquet to a table within 4 GiB, beside a tenth of them.

It works in a temporary folder, or in the one that is named, where it keeps the edges for the next time.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq
from budget import COLUMNS, MIB, generate, judge, row
from measure import Report, cliqueflow
from numpy.typing import NDArray

VERTICES = 51_000_000
FREE_GIGABYTES = 45
SIZE, PAIRS = 8, 28


def fingerprints(cliques: NDArray[np.int64]) -> NDArray[np.uint64]:
    """Hashes each row of members, whatever their order."""
    mixed = (cliques.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    sums: NDArray[np.uint64] = (mixed ^ (mixed >> np.uint64(32))).sum(axis=1, dtype=np.uint64)
    return sums


def planted(edges: Path, vertices: int) -> NDArray[np.uint64]:
    """After the random edges, the file has those of each clique. The last seven join its last member to the others."""
    file = pq.ParquetFile(edges)
    first, end = 15 * vertices, 15 * vertices + PAIRS * (vertices // 6)
    found, rest, at = [], np.empty((0, 2), np.int64), 0
    for group in range(file.num_row_groups):
        start, at = at, at + file.metadata.row_group(group).num_rows
        if at > first and start < end:
            rows = np.column_stack([column.to_numpy() for column in file.read_row_group(group).columns])
            rest = np.concatenate([rest, rows[max(first - start, 0) : end - start]])
            whole = len(rest) // PAIRS * PAIRS
            ends = np.sort(rest[:whole].reshape(-1, PAIRS, 2)[:, 1 - SIZE :].reshape(-1, 2 * (SIZE - 1)))
            found.append(fingerprints(ends[np.diff(ends, prepend=-1) != 0].reshape(-1, SIZE)))
            rest = rest[whole:]
    return np.sort(np.concatenate(found))


def listed(table: Path) -> NDArray[np.uint64]:
    """Returns the cliques of the planted size. Random edges make none."""
    found = []
    for part in table.glob("*.parquet"):
        for batch in pq.ParquetFile(part).iter_batches(1 << 20):
            members = batch.filter(pc.equal(batch["size"], SIZE))["members"].flatten().to_numpy()
            found.append(fingerprints(members.reshape(-1, SIZE)))
    return np.sort(np.concatenate(found))


def main(folder: Path) -> bool:
    if (free := shutil.disk_usage(folder).free / 1e9) < FREE_GIGABYTES:
        sys.exit(f"{folder} has {free:.0f} GB free, and this takes {FREE_GIGABYTES}")
    tenth, whole = (folder / f"edges-{vertices}.parquet" for vertices in [VERTICES // 10, VERTICES])
    for edges, vertices in [(tenth, VERTICES // 10), (whole, VERTICES)]:
        if not edges.exists():
            generate(edges, vertices)
    table, graph = folder / "table", folder / "graph"
    within = ["--threads", 2, "--scratch", folder, "--memory"]
    report = Report("billion.md")
    report.table("A billion edges, two threads", COLUMNS)
    try:
        runs = []
        for label, edges, memory in [("a tenth", tenth, "4GiB"), ("a tenth", tenth, "410MiB"), ("all", whole, "4GiB")]:
            shutil.rmtree(table, ignore_errors=True)
            runs.append(cliqueflow("run", edges, "-o", table, *within, memory))
            row(report, f"{label}: `run --memory {memory}`", runs[-1:])
        runs.append(cliqueflow("verify", table, whole, "--sample", *within, "4GiB"))
        row(report, "`verify --sample` of that", runs[-1:])
        runs.append(cliqueflow("prepare", whole, "-o", graph, *within, "4GiB"))
        row(report, "`prepare --memory 4GiB`", runs[-1:])
        for shards in [16, 64]:
            runs.append(cliqueflow("run", graph, "-o", table, "--overwrite", "--shard", f"1/{shards}", *within, "4GiB"))
            row(report, f"`run GRAPH --shard 1/{shards}`", runs[-1:])
        # The shards have not finished, so the table is still that of the whole run.
        want, got = planted(whole, VERTICES), listed(table)
    finally:
        shutil.rmtree(table, ignore_errors=True)
        shutil.rmtree(graph, ignore_errors=True)

    summary = runs[2].summary
    report.write(f"\n{summary['edges']:,} edges gave {summary['cliques']:,} cliques, in these seconds: {summary['seconds']}.")
    report.write(f"The prepared graph has {runs[4].summary['bytes']:,} bytes.\n")
    verdicts = [
        judge(report, f"of {len(want):,} planted cliques, those that differ from the table's", len(np.setxor1d(want, got)), 0),
        judge(report, "rows of that size beyond those", len(got) - len(want), 0),
        judge(report, "the most MiB", max(run.megabytes for run in runs) / MIB, 4096),
        judge(report, "the time over that of a tenth", runs[2].wall / min(runs[0].wall, runs[1].wall), 15),
    ]
    return all(verdicts)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch)))
