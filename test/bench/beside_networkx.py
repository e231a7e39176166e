"""Times communities and the Python package beside NetworkX. docs/benchmarks.md gives the method."""

import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from statistics import median

import cliqueflow as package
import networkx as nx
import pyarrow.parquet as pq
from measure import Report, cliqueflow, graph, title
from results import ROUNDS, to_table, write_row

Groups = Counter[frozenset[object]]


def bag(groups: Iterable[Iterable[object]]) -> Groups:
    return Counter(map(frozenset, groups))


def expect_same(ours: Groups, theirs: Groups) -> None:
    if ours != theirs:
        sys.exit("NetworkX has another answer")


def load(name: str, folder: Path) -> nx.Graph:
    cliqueflow("convert", graph(name), "-o", folder / "edges.parquet", "--overwrite")
    edges = pq.read_table(folder / "edges.parquet").to_pydict()
    return nx.Graph(zip(edges["src"], edges["dst"], strict=True))


def timed(find: Callable[[], Iterable[Iterable[object]]]) -> tuple[float, Groups]:
    began = time.perf_counter()
    groups = list(find())
    return time.perf_counter() - began, bag(groups)


def beside_networkx(report: Report, folder: Path) -> None:
    report.table("Beside NetworkX, whose graph is in memory", ["Job", "NetworkX", "This", "This / NetworkX", "Times as fast"])

    def compare(label: str, theirs: Callable[[], tuple[float, Groups]], ours: Callable[[], tuple[float, Groups]]) -> None:
        their_seconds, our_seconds = [], []
        for _ in range(ROUNDS):
            (slow, expected), (fast, found) = theirs(), ours()
            expect_same(found, expected)
            their_seconds.append(slow)
            our_seconds.append(fast)
            del expected, found  # They would slow the collector down in the next round.
        write_row(report, label, their_seconds, our_seconds, f"{median(their_seconds) / median(our_seconds):.1f}")

    def communities_in_table(name: str) -> tuple[float, Groups]:
        seconds = to_table(folder, "communities", graph(name), "-k", 3).wall
        return seconds, bag(pq.read_table(folder / "table")["members"].to_pylist())

    for name in ["astro-ph.graph", "CollegeMsg.txt"]:
        theirs = partial(timed, partial(nx.community.k_clique_communities, load(name, folder), 3))
        compare(f"{title(name)}, k = 3, file to table", theirs, partial(communities_in_table, name))
    enron = load("email-Enron.txt.gz", folder)
    sides = [partial(timed, partial(find, enron)) for find in (nx.find_cliques, package.find_cliques)]
    compare("email-Enron, `find_cliques(G)` to a list", *sides)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        beside_networkx(Report("networkx.md"), Path(scratch))
