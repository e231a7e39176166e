"""Runs the program, and sees to it that the process ends with whatever holds it."""

import contextlib
import functools
import importlib.metadata
import json
import os
import subprocess
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from cliqueflow._errors import Error, error_for

# Other variables of the program would change the rows, or send them elsewhere.
KEPT_VARIABLES = ("KAFKA_", "SCHEMA_REGISTRY", "S3_ENDPOINT", "THREADS", "MEMORY", "SCRATCH", "SIMD")


@functools.cache
def find_program() -> Path:
    """Returns the program that came with this package, which need not be the first on the PATH."""
    places = [Path(__file__).parents[1] / "bin/cliqueflow"]  # That is where pip --target puts it.
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        places += [Path(file.locate()) for file in importlib.metadata.files("cliqueflow") or [] if file.name == "cliqueflow"]
    for place in places:
        if place.is_file():
            return place.resolve()
    raise Error("the program cliqueflow is missing beside its package; install the package again with pip")


def environment() -> dict[str, str]:
    def is_kept(name: str) -> bool:
        return not name.startswith("CLIQUEFLOW_") or name.removeprefix("CLIQUEFLOW_").startswith(KEPT_VARIABLES)

    return {name: value for name, value in os.environ.items() if is_kept(name)}


def read_all(pipe: IO[bytes], into: list[bytes]) -> None:
    with pipe:
        into.extend(pipe)


def end(process: "subprocess.Popen[bytes]") -> None:
    """Kills the process, which loses nothing: it writes only to its pipe, and its scratch files have no names."""
    process.kill()  # In a fork of Python this does nothing, as the process is no child of that.
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(BrokenPipeError):
            if pipe:
                pipe.close()


class Process:
    """One run of the program. It ends on close, when this object is dropped, and when Python exits or is killed."""

    def __init__(self, command: str, arguments: list[str]) -> None:
        reporting = ["--json", "--quiet", "--log-format=json", "--termination-log="]
        line = [str(find_program()), command, *reporting, f"--parent={os.getpid()}", *arguments]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(line, stdin=pipe, stdout=pipe, stderr=pipe, env=environment())
        self.close = weakref.finalize(self, end, self._process)
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        self._log: list[bytes] = []
        self._log_reader = threading.Thread(target=read_all, args=(self._process.stderr, self._log), daemon=True)
        self._log_reader.start()

    def feed(self, edges: pa.RecordBatchReader | None) -> None:
        """Writes all the edges, which the program reads before it writes a row.

        If the edges fail midway the pipe stays open, as the program would take its end for theirs.
        """
        try:
            if edges is not None:
                writer = pa.ipc.new_stream(self._input, edges.schema)
                for batch in edges:
                    writer.write_batch(batch)
                writer.close()
            self._input.close()
        except BrokenPipeError:
            with contextlib.suppress(subprocess.TimeoutExpired):  # The pipe may have been one of the edges' own.
                self._process.wait(timeout=10)
                self._check()
            raise

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Puts the program's own error in the place of one about a stream that is cut short."""
        try:
            yield
        except (pa.ArrowException, OSError, ValueError):
            if not self.close.alive or not self._output.read(1):
                self._check()
            raise

    def open_rows(self) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        with self._reading():
            reader = pa.ipc.open_stream(self._output)

        def batches() -> Iterator[pa.RecordBatch]:
            with self._reading():
                yield from reader

        return reader.schema, batches()

    def finish(self) -> dict[str, Any]:
        """Returns the summary, or raises the program's error. Only this tells that the rows were whole."""
        with self._reading():
            printed = self._output.read()
        self._check()
        # The summary goes to the log if the rows have taken the output.
        summary: dict[str, Any] = json.loads(printed or self._log[-1], object_hook=with_numbers_as_keys)
        return summary

    def _check(self) -> None:
        code = self._process.wait()
        if not self.close.alive:
            raise Error("the search was closed before its last row")
        self._log_reader.join()
        if code != 0:
            raise error_for(code, self._last_error(code))

    def _last_error(self, code: int) -> str:
        for line in reversed(self._log):
            with contextlib.suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                if entry["level"] == "ERROR":
                    return str(entry["msg"])
        cause = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        return f"cliqueflow {cause}\n{b''.join(self._log[:20]).decode(errors='replace')}".strip()


def with_numbers_as_keys(fields: dict[str, Any]) -> dict[Any, Any]:
    """JSON has the sizes of a histogram as text."""
    return {int(name) if name.isdecimal() else name: value for name, value in fields.items()}
