"""What the benchmarks share: running the binary, and writing tables."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "results"
SPARSE = [
    "com-dblp.csv.gz",
    "facebook-links.txt.gz",
    "wiki-Vote.txt",
    "email-Enron.txt.gz",
    "soc-Epinions1.txt.gz",
    "gowalla.txt.gz",
    "MIT8.edgelist",
    "musae_squirrel_edges.csv",
]


def graph(name: str) -> Path:
    if "CLIQUEFLOW_TESTDATA" not in os.environ:
        sys.exit("CLIQUEFLOW_TESTDATA must name the folder that holds graphs/; see docs/development.md")
    return Path(os.environ["CLIQUEFLOW_TESTDATA"]) / "graphs" / name


def title(name: str) -> str:
    return name.split(".")[0].removesuffix("_edges")


@dataclass
class Run:
    summary: dict[str, Any]
    wall: float
    megabytes: float

    @property
    def search(self) -> float:
        """The seconds from the built graph to the last clique."""
        return float(self.summary["seconds"]["order"] + self.summary["seconds"]["search"])


def cliqueflow(*args: object, simd: str = "", limit: float = 3600) -> Run:
    """Runs the binary. It raises TimeoutError if that takes longer than the limit."""
    command = [str(ROOT / "bin/cliqueflow"), *map(str, args), "--json", "--quiet"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"CLIQUEFLOW_SIMD": simd}) as process:
        timer = threading.Timer(limit, process.terminate)
        timer.start()
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
    wall = time.perf_counter() - began
    if status != 0:
        raise TimeoutError if wall >= limit else subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return Run(json.loads(output), wall, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


def same_count(counts: Iterable[int]) -> None:
    if len(found := set(counts)) > 1:
        sys.exit(f"the programs disagree on the number of cliques: {found}")


class Report:
    """A Markdown file under results/, which is also printed."""

    def __init__(self, name: str) -> None:
        RESULTS.mkdir(exist_ok=True)
        self.path = RESULTS / name
        self.path.write_text("")

    def write(self, text: str) -> None:
        print(text, flush=True)
        with self.path.open("a") as file:
            print(text, file=file)

    def row(self, cells: Iterable[object]) -> None:
        self.write("| " + " | ".join(map(str, cells)) + " |")

    def table(self, heading: str, columns: Sequence[str]) -> None:
        self.write(f"\n### {heading}\n")
        self.row(columns)
        self.write("|---|" + "--:|" * (len(columns) - 1))
