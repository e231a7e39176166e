"""Times communities and vertices beside the search for cliques. docs/benchmarks.md gives the method.

The argument is the released binary. This imports no large library, as a child's peak memory starts at its parent's.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from measure import BENCHMARK_SET, BINARY, Report, Run, cliqueflow, graph, title

ROUNDS = int(os.environ.get("BENCH_ROUNDS", 3))


def to_table(folder: Path, *args: object, binary: Path = BINARY) -> Run:
    shutil.rmtree(folder / "table", ignore_errors=True)
    return cliqueflow(*args, "-o", folder / "table", binary=binary)


def write_row(report: Report, label: str, others: list[float], ours: list[float], *more: object) -> None:
    report.row([label, f"{median(others):.3g}", f"{median(ours):.3g}", f"{median(ours) / median(others):.3g}", *more])


def beside_the_search(report: Report, folder: Path, release: Path) -> None:
    report.table("File to table, beside the cliques", ["Job", "Other", "This", "This / other", "Peak MB"])

    def compare(label: str, other: Callable[[], Run], *args: object) -> None:
        pairs = [(other(), to_table(folder, *args)) for _ in range(ROUNDS)]
        peak = max(own.megabytes for _, own in pairs)
        write_row(report, label, [run.wall for run, _ in pairs], [own.wall for _, own in pairs], f"{peak:.0f}")

    links, dense = graph("facebook-links.txt.gz"), graph("facebook_combined.txt")
    for k in [4, 10]:
        label = f"facebook-links, k = {k}, beside the release's `run`"
        compare(label, lambda: to_table(folder, "run", links, binary=release), "communities", links, "-k", k)
    compare("facebook_combined, k = 3, beside `count`", lambda: cliqueflow("count", dense), "communities", dense, "-k", 3)
    for name in [*BENCHMARK_SET, dense.name]:
        compare(f"{title(name)}, `vertices` beside `count`", partial(cliqueflow, "count", graph(name)), "vertices", graph(name))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        beside_the_search(Report("results.md"), Path(scratch), Path(sys.argv[1]).resolve())
