"""What the kinds of input have in common."""

import abc
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from cliqueflow._options import to_flags
from cliqueflow._process import Process


@dataclass
class Call:
    """What one run of the program is given."""

    options: dict[str, Any]
    locations: list[str]
    # These go to its standard input.
    edges: pa.RecordBatchReader | None = None
    # The ids are positions among these, if there are any.
    nodes: Sequence[Hashable] | None = None

    def start(self, command: str, flags: list[str]) -> Process:
        process = Process(command, [*flags, *to_flags(self.options), "--", *self.locations])
        try:
            process.feed(self.edges)
        except BaseException:
            process.close()
            raise
        return process


class Source(abc.ABC):
    """An input, with the options that it was given."""

    options: dict[str, Any]

    @abc.abstractmethod
    def call(self, containing: list[Hashable], *, for_arrow: bool) -> Call:
        """With for_arrow the rows reach the caller as they are, so their ids must be the caller's."""

    def amend(self, summary: dict[str, Any]) -> dict[str, Any]:
        """Returns what the caller should see of the program's summary."""
        return summary
