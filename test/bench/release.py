"""Runs this build in turns with the released one. docs/benchmarks.md gives the method.

Arguments after the released binary name the parts to run. The default is all.
"""

import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

from budget import generate as generate_planted
from cores import report_serial_shares
from measure import BENCHMARK_SET, BINARY, ROOT, SPARSE, Report, Run, cliqueflow, graph, same_count, title

ROUNDS = int(os.environ.get("BENCH_ROUNDS", 3))
# Jobs of under a second get this many times as many rounds.
MORE_ROUNDS = 3
# Random graphs whose roots have 65 to 128 candidates, by their vertices and their edges for each.
DENSE = [(150, 54), (250, 62), (400, 60), (1000, 64)]


@dataclass(frozen=True)
class Side:
    """One of the things that take turns."""

    flags: tuple[object, ...] = ()
    binary: Path = BINARY
    simd: str = ""


def wall(run: Run) -> float:
    return run.wall


def search(run: Run) -> float:
    return run.search


def size_of(path: Path) -> int:
    return path.stat().st_size if path.is_file() else sum(file.stat().st_size for file in path.rglob("*.parquet"))


class Bench:
    def __init__(self, release: Path, folder: Path, simd: str) -> None:
        self.folder, self.simd = folder, simd
        self.versions = [Side(binary=release, simd=simd), Side(simd=simd)]
        self.report = Report(f"release{'-' + simd if simd else ''}.md")

    def public(self, name: str) -> Path:
        return self.made(title(name), lambda path: cliqueflow("convert", graph(name), "-o", path))

    def random(self, model: str, vertices: int, density: int) -> Path:
        flags = ["--vertices", vertices, "--density", density]
        return self.made(
            f"{model.upper()} {vertices} x {density}", lambda path: cliqueflow("generate", model, *flags, "-o", path)
        )

    def large(self) -> list[Path]:
        planted = self.made("planted", lambda path: generate_planted(path, 3_000_000))
        return [self.random("ba", 10**6, 20), self.random("er", 10**6, 20), planted]

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        path = self.folder / f"{name}.parquet"
        if not path.exists():
            make(path)
        return path

    def in_turns(self, args: Sequence[object], sides: Sequence[Side], rounds: int, output: str = "") -> list[list[Run]]:
        """Returns the runs of each side. Their counts must agree."""
        runs: list[list[Run]] = [[] for _ in sides]
        for _ in range(rounds):
            for own, side in zip(runs, sides, strict=True):
                to = Path(tempfile.mkdtemp(dir=self.folder)) / output
                own.append(cliqueflow(*args, *side.flags, *(["-o", to] if output else []), binary=side.binary, simd=side.simd))
                own[-1].output_megabytes = size_of(to) / 1e6
                # To remove many folders slows the next job down, so those stay to the end.
                if "--key" not in args:
                    shutil.rmtree(to.parent if output else to)
        same_count(run.summary["cliques"] for own in runs for run in own)
        return runs

    def row(self, label: str, runs: list[list[Run]], seconds: Callable[[Run], float]) -> float:
        """Writes the medians of two sides, and returns the first's over the second's."""
        before, after = (median(map(seconds, own)) for own in runs)
        cells = [f"{before:.3g}", f"{after:.3g}", f"{before / after:.2f}"]
        cells.append(" / ".join(f"{max(run.megabytes for run in own):,.0f}" for own in runs))
        cells.append(" / ".join(f"{own[0].output_megabytes:,.0f}" for own in runs) if runs[0][0].output_megabytes else "")
        self.report.row([label, *cells])
        return before / after

    def heading(self, text: str, sides: Sequence[str] = ("Release", "Now")) -> None:
        self.report.table(text, ["Graph", *sides, "Times", "Peak MB", "Output MB"])

    def conclude(self, ratios: list[float]) -> None:
        self.report.write(f"\nThe geometric mean is {geometric_mean(ratios):.2f}, and the least {min(ratios):.2f}.")

    def compare(self, heading: str, paths: Sequence[Path], flags: Sequence[object], rounds: int) -> None:
        """Times order plus search of `count` on one thread."""
        self.heading(heading)
        runs = ((path, self.in_turns(["count", path, "--threads", 1, *flags], self.versions, rounds)) for path in paths)
        self.conclude([self.row(path.stem, own, search) for path, own in runs])

    def to_tables(self, heading: str, paths: Sequence[Path], rounds: int) -> None:
        self.heading(heading)
        runs = ((path, self.in_turns(["run", path, "--threads", 2], self.versions, rounds, "table")) for path in paths)
        self.conclude([self.row(path.stem, own, wall) for path, own in runs])


def listing(b: Bench) -> None:
    named = [b.public(name) for name in ["keller4.clq", "brock200_4.clq", "p_hat300-2.clq"]]
    b.to_tables("`run` to a table, two threads", named, ROUNDS)
    b.to_tables("The same on random dense graphs", [b.random("er", 150, 54), b.random("er", 400, 100)], ROUNDS)


def longest(b: Bench) -> None:
    b.to_tables("`run` of 869 million cliques, once", [b.public("facebook_combined.txt")], 1)


def large(b: Bench) -> None:
    b.to_tables("`run` on large graphs, two threads", b.large(), ROUNDS)


def threads(b: Bench) -> None:
    b.heading("`count`, file to answer", ["One thread", "Two"])
    sides = [Side(("--threads", n), simd=b.simd) for n in [1, 2]]
    for path in b.large():
        b.row(path.stem, b.in_turns(["count", path], sides, ROUNDS), wall)
    ba = b.large()[0]
    b.row(f"{ba.stem}, `hbbmc++`", b.in_turns(["count", ba, "--algorithm", "hbbmc++"], sides, ROUNDS), wall)


def counting(b: Bench) -> None:
    named = [b.public(name) for name in BENCHMARK_SET]
    b.compare("`count`, one thread, order plus search", named, [], MORE_ROUNDS * ROUNDS)
    b.compare("The same on dense graphs", [b.random("er", *shape) for shape in DENSE], [], MORE_ROUNDS * ROUNDS)


def hybrid(b: Bench) -> None:
    named = [b.public(name) for name in BENCHMARK_SET]
    b.compare("`hbbmc++`, one thread, order plus search", named, ["--algorithm", "hbbmc++"], ROUNDS + 2)


def portable(b: Bench) -> None:
    b.heading("`count`, one thread, order plus search", ["Portable", "AVX2"])
    sides = [Side(simd="off"), Side(simd="avx2")]
    paths = [*(b.public(name) for name in SPARSE), *b.large()[:2]]
    b.conclude([b.row(path.stem, b.in_turns(["count", path, "--threads", 1], sides, ROUNDS), search) for path in paths])


def outputs(b: Bench) -> None:
    b.heading("`run` on keller4, two threads, by its output")
    edges = b.public("keller4.clq")
    for label, flags, output in [
        ("JSON Lines", [], "cliques.jsonl"),
        ("CSV", [], "cliques.csv"),
        ("Arrow", [], "cliques.arrow"),
        ("`--ids`", ["--ids"], "table"),
        ("`--layout long`", ["--layout", "long"], "table"),
        ("string ids", ["--id-type", "string"], "table"),
    ]:
        b.row(label, b.in_turns(["run", edges, "--threads", 2, *flags], b.versions, ROUNDS, output), wall)
    b.heading("A Go program with a `Sink` of its own, on keller4", ["Default", "`GOGC=2000`"])
    runs: list[list[Run]] = [[], []]
    for _ in range(ROUNDS):
        for own, percent in zip(runs, ["100", "2000"], strict=True):
            own.append(cliqueflow(edges, binary=ROOT / ".tools/own-sink", simd=b.simd, variables={"GOGC": percent}))
    b.row("keller4", runs, wall)


def folders(b: Bench) -> None:
    draw, edges = random.Random(1), b.folder / "keys.csv"
    rows = (f"{3 * key + draw.randrange(8)},{3 * key + draw.randrange(8)},k{key}\n" for key in range(100_000) for _ in range(10))
    edges.write_text("src,dst,k\n" + "".join(rows))
    b.heading("`run --key` with 100,000 keys, once")
    for label, flags in [("a folder for each", []), ("`--no-hive`", ["--no-hive"])]:
        subprocess.run(["sync"], check=True)
        b.row(label, b.in_turns(["run", edges, "--threads", 2, "--key", "k", *flags], b.versions, 1, "table"), wall)


def serial(b: Bench) -> None:
    ba, _, planted = b.large()
    report_serial_shares(b.report, [ba, planted, b.public("p_hat300-2.clq")], b.folder / "table", b.simd)


PARTS = [listing, longest, large, threads, counting, hybrid, portable, outputs, serial, folders]


def instruction_sets() -> list[str]:
    """A processor with AVX-512 is measured without it too."""
    cpu = Path("/proc/cpuinfo")
    return ["", "avx2"] if cpu.exists() and "avx512_vpopcntdq" in cpu.read_text() else [""]


if __name__ == "__main__":
    chosen = [{part.__name__: part for part in PARTS}[name] for name in sys.argv[2:]] or PARTS
    for limit in instruction_sets():
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(sys.argv[1]).resolve(), Path(scratch), limit)
            for part in chosen:
                part(bench)
