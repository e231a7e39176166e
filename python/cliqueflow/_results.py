"""The results of a search, as Python objects or as Arrow."""

import contextlib
import weakref
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

import pyarrow as pa

from cliqueflow._errors import Error, InputError, warn
from cliqueflow._process import Process
from cliqueflow._rows import Nodes
from cliqueflow._source import Source

Row = TypeVar("Row")


@dataclass
class Search:
    """A job that can be started. It does not refer to its Results, so that to drop those ends it at once."""

    source: Source
    command: str
    flags: list[str] = field(default_factory=list)
    containing: list[Hashable] = field(default_factory=list)
    summary: dict[str, Any] | None = None
    processes: weakref.WeakSet[Process] = field(default_factory=weakref.WeakSet)

    def finish(self, process: Process) -> dict[str, Any]:
        self.summary = summary = self.source.amend(process.finish())
        for message in summary.get("warnings", []):
            warn(message)
        is_filtered = self.source.options.keys() & {"min_size", "max_size", "keep"}
        if self.containing and summary["cliques"] == 0 and summary["complete"] and not is_filtered:
            raise InputError(f"the nodes {self.containing!r} do not form a clique")
        return summary

    def batches(self, *, for_arrow: bool, flags: Iterable[str] = ()) -> Generator[Any, None, None]:
        """Yields the schema with the call's nodes, and then the batches."""
        call = self.source.call(self.containing, for_arrow=for_arrow)
        process = call.start(self.command, ["--format=arrow", *self.flags, *flags])
        self.processes.add(process)
        try:
            schema, batches = process.open_rows()
            yield schema, call.nodes
            yield from batches
            self.finish(process)
        finally:
            process.close()

    def rows(self, convert: Callable[[pa.RecordBatch, Nodes], Iterable[Row]]) -> Generator[Row, None, None]:
        batches = self.batches(for_arrow=False, flags=["--count-type=string"] if self.command == "vertices" else [])
        try:
            _, nodes = next(batches)
            for batch in batches:
                yield from convert(batch, nodes)
        finally:
            batches.close()


class Results(Iterator[Row], Generic[Row]):
    """An iterator over the rows of a search, which begins with the first one that is asked for.

    Only a batch of rows is in memory at a time. To close or drop the iterator ends the search.
    Each call of to_arrow or to_reader is a search of its own, from the first row.
    """

    def __init__(self, search: Search, convert: Callable[[pa.RecordBatch, Nodes], Iterable[Row]]) -> None:
        self._search, self._rows = search, search.rows(convert)
        self._has_failed = False

    def __next__(self) -> Row:
        if self._has_failed:  # A generator would now seem to have ended well.
            raise Error("the search has failed or was interrupted; call the function again")
        try:
            return next(self._rows)
        except StopIteration:
            raise
        except BaseException:
            self._has_failed = True
            self.close()
            raise

    def close(self) -> None:
        """Ends the search, and those of to_reader. Another thread that is reading gets an Error."""
        for process in list(self._search.processes):
            process.close()
        with contextlib.suppress(ValueError):  # Another thread is in the generator.
            self._rows.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def summary(self) -> dict[str, Any] | None:
        """What the program's --json prints. It is None until the last row has been read."""
        return self._search.summary

    def to_reader(self, *, long: bool = False, ids: bool = False) -> pa.RecordBatchReader:
        """Streams the rows, with the columns of the program. To drop the reader ends the search.

        With long each member has a row of its own, and with ids each clique has its clique_id.
        """
        flags = [flag for flag, is_wanted in [("--layout=long", long), ("--ids", ids)] if is_wanted]
        batches = self._search.batches(for_arrow=True, flags=flags)
        schema, _ = next(batches)
        return pa.RecordBatchReader.from_batches(schema, batches)

    def to_arrow(self, *, long: bool = False, ids: bool = False) -> pa.Table:
        """Returns all the rows of to_reader as one table. If a limit has left rows out, its metadata says so."""
        table = self.to_reader(long=long, ids=ids).read_all()
        if self.summary and not self.summary["complete"]:
            flag = "time-limit" if self.summary.get("timed_out") else "limit"
            return table.replace_schema_metadata({"cliqueflow.partial": flag})
        return table

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_reader().__arrow_c_stream__(requested_schema)
