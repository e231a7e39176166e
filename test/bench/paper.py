"""Reruns the experiments of the HBBMC paper. docs/paper.md gives the settings."""

import functools
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from measure import RESULTS, SPARSE, Report, Run, cliqueflow, graph, same_count, title

VERTICES = int(os.environ.get("PAPER_VERTICES", 1_000_000))
DENSITY = int(os.environ.get("PAPER_DENSITY", 20))
SIZES = [int(n) for n in os.environ.get("PAPER_SIZES", f"{VERTICES // 10},{VERTICES // 2},{VERTICES}").split(",")]
DENSITIES = [int(n) for n in os.environ.get("PAPER_DENSITIES", "5,10,20,30,40").split(",")]
LIMIT = float(os.environ.get("PAPER_LIMIT", 120))
# With --plex it branches all the way down, as the paper's does and as all that it is compared with do.
HYBRID = "hbbmc++ --plex 3"
BASELINES = [HYBRID, "rref", "rdegen", "rrcd", "rfac"]


@functools.cache
def count(path: Path, setting: str) -> Run | None:
    """Returns the fastest of up to three runs within two seconds, or None past the limit."""
    runs: list[Run] = []
    try:
        while len(runs) < 3 and sum(run.wall for run in runs) < 2:
            runs.append(cliqueflow("count", path, "--threads", 1, "--algorithm", *setting.split(), limit=LIMIT))
    except TimeoutError:
        return None
    return min(runs, key=lambda run: run.search)


def seconds(run: Run) -> str:
    return f"{run.search:.3g}"


def with_calls(run: Run) -> str:
    return f"{seconds(run)} / {run.summary['calls'] / 1e6:.3g}M"


def with_ratio(run: Run) -> str:
    plexes = run.summary["plex_branches"]
    return with_calls(run) + (f" / {run.summary['terminated_branches'] / plexes:.0%}" if plexes else "")


def compare(report: Report, label: str, path: Path, settings: list[str], cell: Callable[[Run], str]) -> list[Run | None]:
    runs = [count(path, setting) for setting in settings]
    same_count(run.summary["cliques"] for run in runs if run)
    report.row([label, *(cell(run) if run else "-" for run in runs)])
    return runs


def real_graphs(report: Report) -> None:
    fields = ["vertices", "edges", "degeneracy", "tau", "density", "condition_holds"]
    report.table("Data sets", ["Graph", *fields])
    for name in SPARSE:
        stats = cliqueflow("stats", graph(name)).summary
        report.row([title(name), *(round(stats[field], 1) if field == "density" else stats[field] for field in fields)])
    for heading, settings, cell in [
        ("Baselines: seconds", [*BASELINES, "hbbmc++", "auto"], seconds),
        ("Ablation: seconds", [HYBRID, "hbbmc+", "hbbmc", "rdegen"], seconds),
        ("Inner frameworks: seconds", [HYBRID, "ref++", "rcd++", "fac++"], seconds),
        ("Edge orderings: seconds", [HYBRID, "vbbmc-dgn", "hbbmc-dgn", "hbbmc-mdg"], seconds),
        ("Depth d: seconds / calls", [HYBRID, *(f"hbbmc++ --edge-depth {d}" for d in [2, 3])], with_calls),
        ("Plex limit t: seconds / calls / ratio", [f"hbbmc++ --plex {t}" for t in range(4)], with_ratio),
    ]:
        report.table(heading, ["Graph", *settings])
        for name in SPARSE:
            compare(report, title(name), graph(name), settings, cell)


def sweep(report: Report, folder: Path, model: str, varied: str, points: dict[int, tuple[int, int]]) -> None:
    settings, rows = [*BASELINES, "auto"], []
    report.table(f"{model.upper()} by {varied}: seconds", [varied, *settings])
    for x, (vertices, density) in points.items():
        path = folder / f"{model}-{vertices}-{density}.parquet"
        if not path.exists():
            cliqueflow("generate", model, "--vertices", vertices, "--density", density, "-o", path)
        rows.append(compare(report, str(x), path, settings, seconds))
    figure = Figure(figsize=(5, 3.5), layout="constrained")
    axes = figure.subplots()
    for setting, runs in zip(settings, zip(*rows, strict=True), strict=True):
        axes.plot(list(points), [run.search if run else float("nan") for run in runs], marker="o", label=setting)
    axes.set(title=model.upper(), xlabel=varied, ylabel="seconds", yscale="log")
    axes.legend()
    figure.savefig(RESULTS / f"{model}-{varied}.svg", metadata={"Date": None})


def main() -> None:
    report = Report("paper.md")
    real_graphs(report)
    for model in ["er", "ba"]:
        with tempfile.TemporaryDirectory() as folder:
            sweep(report, Path(folder), model, "vertices", {n: (n, DENSITY) for n in SIZES})
            sweep(report, Path(folder), model, "density", {density: (VERTICES, density) for density in DENSITIES})


if __name__ == "__main__":
    main()
