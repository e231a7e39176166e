"""Finds the serial share of each stage from the time that one of two cores stands idle. It needs Linux."""

import contextlib
import json
import os
import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from measure import BINARY, Report

STAGES = ["read", "build", "order", "search"]


def processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def serial_and_all(edges: Path, table: Path, simd: str) -> dict[str, tuple[float, float]]:
    """Returns for each stage of a `run` its serial seconds, and the seconds that one core would take."""
    command = [str(BINARY), "run", str(edges), "-o", str(table), "--threads", "2", "--json", "--quiet"]
    samples = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"CLIQUEFLOW_SIMD": simd}) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError):  # It may just have ended.
                samples.append((time.perf_counter(), processor_seconds(process.pid)))
            time.sleep(0.02)
        seconds = json.loads(process.communicate()[0])["seconds"]
    shutil.rmtree(table)
    times, used = zip(*samples, strict=True)
    # The stages follow each other up to the end of the process.
    bounds = times[-1] - seconds["total"] + np.cumsum([0, *(seconds[stage] for stage in STAGES)])
    found = {}
    for stage, busy in zip(STAGES, np.diff(np.interp(bounds, times, used)), strict=True):
        serial = min(max(2 * seconds[stage] - busy, 0), seconds[stage])
        found[stage] = (serial, 2 * seconds[stage] - serial)
    return found


def report_serial_shares(report: Report, graphs: Sequence[Path], table: Path, simd: str) -> None:
    report.table("Serial shares of `run`, and Amdahl's gain over one core", ["Graph", *STAGES, "All", "16 cores", "64 cores"])
    for edges in graphs:
        stages = serial_and_all(edges, table, simd).values()
        share = sum(serial for serial, _ in stages) / sum(whole for _, whole in stages)
        # The clock of the kernel is too coarse for a short stage.
        cells = [f"{serial / whole:.0%}" if whole > 0.4 else "-" for serial, whole in stages]
        report.row([edges.stem, *cells, f"{share:.1%}", *(f"{1 / (share + (1 - share) / n):.1f}" for n in [16, 64])])
