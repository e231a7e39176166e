"""Runs the benchmark set beside igraph and other libraries. docs/benchmarks.md gives the method."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from matplotlib.figure import Figure
from measure import BENCHMARK_SET, RESULTS, ROOT, Report, cliqueflow, graph, same_count, title

ROUNDS = int(os.environ.get("BENCH_ROUNDS", 3))
LIMIT = float(os.environ.get("BENCH_LIMIT", 20))
PEERS = {name: [sys.executable, str(ROOT / "test/bench/peer.py"), name] for name in ["NetworKit", "NetworkX"]}
PEERS["gonum"] = [str(ROOT / ".tools/gonum-count")]

SUMMARIES: dict[str, Callable[[list[float]], float]] = {"median": median, "least": min}

Times = dict[str, float]


def prepare(name: str, folder: Path) -> None:
    """Writes the graph as Parquet with integer and with string ids, and as a simple edge list from 0."""
    cliqueflow("convert", graph(name), "-o", folder / "integers.parquet")
    table = pq.read_table(folder / "integers.parquet")
    pq.write_table(
        pa.table({end: [f"user-{v}" for v in table[end].to_pylist()] for end in ["src", "dst"]}), folder / "strings.parquet"
    )
    ends = np.stack([table["src"].to_numpy(), table["dst"].to_numpy()], axis=1)
    ends = np.sort(np.unique(ends, return_inverse=True)[1].reshape(-1, 2), axis=1)
    np.savetxt(folder / "simple.txt", np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0), fmt="%d")


def peer(command: list[str], folder: Path, limit: float | None = None) -> tuple[int, float]:
    count, seconds = subprocess.run(
        [*command, folder / "simple.txt"], stdout=subprocess.PIPE, check=True, timeout=limit
    ).stdout.split()
    return int(count), float(seconds)


def measure(name: str, folder: Path) -> Times:
    prepare(name, folder)
    found: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for _ in range(ROUNDS):
        found["igraph"].append(peer([str(ROOT / ".tools/igraph-count")], folder))
        for label in ["auto", "vbbmc-dgn", "hbbmc++"]:
            run = cliqueflow("count", folder / "integers.parquet", "--threads", 1, "--algorithm", label)
            found[label].append((run.summary["cliques"], run.search))
        for label in ["integers", "strings"]:
            run = cliqueflow("run", folder / f"{label}.parquet", "--threads", 2, "-o", folder / "table")
            found[label].append((run.summary["cliques"], run.wall))
            shutil.rmtree(folder / "table")
    for label, command in PEERS.items():
        with contextlib.suppress(subprocess.TimeoutExpired):
            found[label] = [peer(command, folder, LIMIT)]
    same_count(count for runs in found.values() for count, _ in runs)
    return {label: median(seconds for _, seconds in runs) for label, runs in found.items()}


def ratios(t: Times) -> Times:
    fastest = min(t[peer] for peer in ["igraph", *PEERS] if peer in t)
    return {
        "`count`": fastest / t["auto"],
        "`hbbmc++`": fastest / t["hbbmc++"],
        "`run`": fastest / t["integers"],
        "`auto` / best": t["auto"] / min(t["hbbmc++"], t["vbbmc-dgn"]),
        "strings / integers": t["strings"] / t["integers"],
    }


def chart(all_times: dict[str, Times]) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for label, marker in zip(["auto", "hbbmc++", "igraph", *PEERS], "oDs^vx", strict=True):
        names = [name for name, times in all_times.items() if label in times]
        shown = f"cliqueflow {label}" if marker in "oD" else label
        axes.scatter([all_times[name][label] for name in names], names, label=shown, marker=marker)
    axes.set(xscale="log", xlabel="seconds to count the maximal cliques, one thread")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(RESULTS / "benchmarks.svg", metadata={"Date": None})


def main() -> None:
    report, all_times = Report("benchmarks.md"), {}
    report.table("Seconds", ["Graph", "`count`", "`hbbmc++`", "`run`", "igraph", *PEERS])
    for name in BENCHMARK_SET:
        with tempfile.TemporaryDirectory() as folder:
            times = all_times[title(name)] = measure(name, Path(folder))
        labels = ["auto", "hbbmc++", "integers", "igraph", *PEERS]
        report.row([title(name), *(f"{times[label]:.3g}" if label in times else "-" for label in labels)])
    rows = {name: ratios(times) for name, times in all_times.items()}
    columns = list(rows[title(BENCHMARK_SET[0])])
    rows |= {
        f"**{name}**": {column: of([row[column] for row in rows.values()]) for column in columns}
        for name, of in SUMMARIES.items()
    }
    report.table("Ratios", ["Graph", *columns])
    for name, row in rows.items():
        report.row([name, *(f"{ratio:.3g}" for ratio in row.values())])
    chart(all_times)


if __name__ == "__main__":
    main()
