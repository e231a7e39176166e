"""What the benchmarks share: running the binary, and writing tables."""

import contextlib
import json
import os
import select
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
BINARY = ROOT / "bin/cliqueflow"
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
BENCHMARK_SET = [*SPARSE, "keller4.clq", "brock200_4.clq"]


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
    # These are for Linux only: the most that scratch held, and all that was read from files.
    scratch_megabytes: float = 0
    read_megabytes: float = 0
    output_megabytes: float = 0

    @property
    def search(self) -> float:
        """The seconds from the built graph to the last clique."""
        return float(self.summary["seconds"]["order"] + self.summary["seconds"]["search"])


def scratch_bytes(pid: int) -> int:
    """Scratch files have no name, so they show only among the open files of their process."""
    total = 0
    for link in Path(f"/proc/{pid}/fd").glob("*"):
        with contextlib.suppress(OSError):  # It may have been closed since.
            if "cliqueflow-scratch-" in os.readlink(link):
                total += link.stat().st_size
    return total


def bytes_read(pid: int) -> int:
    try:
        return int(Path(f"/proc/{pid}/io").read_text().split()[1])
    except OSError:  # Only Linux has the file, and only root may read that of a process which has ended.
        return 0


def cliqueflow(
    *args: object, simd: str = "", limit: float = 3600, binary: Path = BINARY, variables: dict[str, str] | None = None
) -> Run:
    """Runs the binary. It raises TimeoutError if that takes longer than the limit."""
    command = [str(binary), *map(str, args), "--json", "--quiet"]
    environment = os.environ | {"CLIQUEFLOW_SIMD": simd} | (variables or {})
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        timer = threading.Timer(limit, process.terminate)
        timer.start()
        assert process.stdout
        scratch = 0
        while not select.select([process.stdout], [], [], 0.2)[0]:
            with contextlib.suppress(OSError):  # The process may be ending.
                scratch = max(scratch, scratch_bytes(process.pid))
        output = process.stdout.read()
        read = bytes_read(process.pid)
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
    wall = time.perf_counter() - began
    if status != 0:
        raise TimeoutError if wall >= limit else subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(json.loads(output), wall, peak / 1e6, scratch / 1e6, read / 1e6)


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
