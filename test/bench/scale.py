"""The long benchmarks: heavy graphs, threads, and memory."""

import os
import shutil
import tempfile
from pathlib import Path
from statistics import median

from measure import Report, cliqueflow, graph, same_count, title

ROUNDS = int(os.environ.get("BENCH_ROUNDS", 3))


def heavy(report: Report) -> None:
    settings = [("auto", 1), ("auto", 2), ("hbbmc++ --plex 3", 1), ("vbbmc-dgn", 1)]
    report.table(
        "Heavy graphs, in seconds", ["Graph", "`auto`", "two threads", "`hbbmc++`", "`vbbmc-dgn`", "one / two", "`auto` / best"]
    )
    for name in ["p_hat300-2.clq", "facebook_combined.txt"]:
        rounds = [
            [cliqueflow("count", graph(name), "--algorithm", *a.split(), "--threads", n) for a, n in settings]
            for _ in range(ROUNDS)
        ]
        same_count(run.summary["cliques"] for runs in rounds for run in runs)
        one, two, *others = (median(run.search for run in runs) for runs in zip(*rounds, strict=True))
        report.row([title(name), *(f"{x:.3g}" for x in [one, two, *others, one / two, one / min(others)])])
    pruned = cliqueflow("count", graph(name), "--min-size", 68, "--threads", 1).search
    report.write(f"\n`--min-size 68` on {title(name)} takes {pruned:.3g} s, which is {one / pruned:.0f} times less.")


def memory(report: Report, folder: Path) -> None:
    report.table("Peak memory, two threads", ["Job", "Edges", "Cliques", "Seconds", "MB", "Table MB", "Files"])

    def row(label: str, *args: object) -> None:
        run = cliqueflow("run", *args, "--threads", 2, "-o", folder / "table")
        sizes = [file.stat().st_size for file in (folder / "table").glob("*.parquet")]
        counts = [run.summary["edges"], run.summary["cliques"]]
        report.row(
            [
                label,
                *(f"{n:,}" for n in counts),
                f"{run.wall:.1f}",
                f"{run.megabytes:,.0f}",
                f"{sum(sizes) / 1e6:,.0f}",
                len(sizes),
            ]
        )
        shutil.rmtree(folder / "table")

    edges = folder / "edges.parquet"
    for millions in [1, 10]:
        cliqueflow("generate", "ba", "--vertices", millions * 10**6, "--density", 20, "-o", edges, "--overwrite")
        row(f"BA, {millions} million vertices", edges)
        if millions == 1:
            row("the same with `hbbmc++`", edges, "--algorithm", "hbbmc++")
    row("facebook_combined", graph("facebook_combined.txt"))


if __name__ == "__main__":
    page = Report("scale.md")
    heavy(page)
    with tempfile.TemporaryDirectory() as scratch:
        memory(page, Path(scratch))
