"""A graph in a budget of memory, and shards of a prepared graph, beside the released binary."""

import os
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from measure import Report, Run, cliqueflow, same_count

ROUNDS = int(os.environ.get("BENCH_ROUNDS", 3))
COLUMNS = ["Job", "Seconds", "MB", "Scratch MB", "Read MB"]
MIB = 2**20 / 1e6


def generate(edges: Path, vertices: int) -> None:
    """Writes a planted graph with about 19.7 edges for each vertex."""
    model = ["--vertices", vertices, "--density", 15, "--cliques", vertices // 6, "--clique-size", 8]
    cliqueflow("generate", "planted", *model, "-o", edges, "--overwrite")


def row(report: Report, label: str, runs: list[Run]) -> None:
    """Gives the median of the times, and the most of all else."""
    sizes = [(run.megabytes, run.scratch_megabytes, run.read_megabytes) for run in runs]
    most = (f"{max(column):,.0f}" for column in zip(*sizes, strict=True))
    report.row([label, f"{median(run.wall for run in runs):.1f}", *most])


def judge(report: Report, what: str, value: float, most: float) -> bool:
    report.write(f"- {what}: {value:.4g}, and may be {most:.4g}{'' if value <= most else ' (MISSED)'}")
    return value <= most


def one_round(folder: Path, release: Path) -> dict[str, list[Run]]:
    edges, graph, table = folder / "edges.parquet", folder / "graph", folder / "table"
    both = ["--threads", 2, "-o", table]
    tight = ["--memory", "400MiB", "--scratch", folder]
    runs = {}

    def keep(label: str, *attempts: Run) -> None:
        runs[label] = list(attempts)
        shutil.rmtree(table)

    keep("release", cliqueflow("run", edges, *both, binary=release))
    keep("whole", cliqueflow("run", edges, *both))
    keep("tight", cliqueflow("run", edges, *both, *tight))
    preparing = cliqueflow("prepare", edges, "--threads", 2, "-o", graph, *tight)
    keep("prepared", cliqueflow("run", graph, *both))
    for shards in [4, 16, 64]:
        keep(str(shards), *(cliqueflow("run", graph, *both, "--shard", f"{i}/{shards}") for i in range(shards)))
    same_count(sum(run.summary["cliques"] for run in attempts) for attempts in runs.values())
    shutil.rmtree(graph)
    return runs | {"prepare": [preparing]}


def main(release: Path, folder: Path) -> bool:
    generate(folder / "edges.parquet", 3_000_000)
    slowest: dict[str, list[Run]] = defaultdict(list)
    peak: dict[str, float] = defaultdict(float)
    for _ in range(ROUNDS):
        for label, runs in one_round(folder, release).items():
            slowest[label].append(max(runs, key=lambda run: run.wall))
            peak[label] = max(peak[label], *(run.megabytes for run in runs))

    report = Report("budget.md")
    report.table("59 million edges, two threads", COLUMNS)
    labels = {
        "release": "`run`, the release",
        "whole": "`run`",
        "tight": "`run --memory 400MiB`",
        "prepare": "`prepare --memory 400MiB`",
        "prepared": "`run GRAPH`",
    }
    for label in [*labels, "4", "16", "64"]:
        row(report, labels.get(label, f"the slowest of {label} shards of that"), slowest[label])
    seconds = {label: median(run.wall for run in runs) for label, runs in slowest.items()}
    report.write("")
    verdicts = [
        judge(report, "MiB under `--memory 400MiB`", max(peak["tight"], peak["prepare"]) / MIB, 400),
        judge(report, "its time over the release's", seconds["tight"] / seconds["release"], 1.5),
        judge(report, "the slowest of 16 shards over `run GRAPH`", seconds["16"] / seconds["prepared"], 1 / 8),
        judge(report, "the largest of 16 shards over the release's memory", peak["16"] / peak["release"], 1 / 5),
    ]
    return all(verdicts)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1]).resolve(), Path(scratch)))
