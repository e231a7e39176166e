"""Tells what kind of input a function was given, and reads locations and tables."""

import os
import sys
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import pyarrow as pa

from cliqueflow import _graphs
from cliqueflow._errors import InputError, OptionsError
from cliqueflow._options import needs_weights
from cliqueflow._source import Call, Source


def source_of(graph: Any, options: dict[str, Any]) -> Source:
    if isinstance(graph, str | os.PathLike):
        return Locations([graph], options)
    if isinstance(graph, list | tuple) and graph and all(isinstance(item, str | os.PathLike) for item in graph):
        return Locations(graph, options)
    if is_instance(graph, "networkx", "Graph"):
        return _graphs.from_networkx(graph, options)
    if is_instance(graph, "igraph", "Graph"):
        return _graphs.from_igraph(graph, options)
    if is_instance(graph, "scipy.sparse", "sparray") or is_instance(graph, "scipy.sparse", "spmatrix"):
        return _graphs.from_scipy(graph, options)
    if is_instance(graph, "pandas", "DataFrame"):
        return Table(from_pandas(graph, options), options)
    if is_instance(graph, "polars", "DataFrame"):
        return Table(pa.table(with_used_columns(graph, options)), options)
    if isinstance(graph, pa.Table | pa.RecordBatch):
        return Table(pa.table(graph), options)
    if is_instance(graph, "pandas", "Series") or is_instance(graph, "polars", "Series"):
        return _graphs.from_pairs(graph.to_list(), options)
    if hasattr(graph, "__arrow_c_stream__"):
        return Table(pa.RecordBatchReader.from_stream(graph), options)
    # A dict gives only its keys. The edges of a NetworkX graph are a mapping too, but also a set.
    if isinstance(graph, Set) or isinstance(graph, Iterable) and not isinstance(graph, Mapping | bytes):
        return _graphs.from_pairs(graph, options)
    kinds = "a location, a pandas, Polars or Arrow table, a NetworkX or igraph graph, a SciPy sparse matrix, or pairs"
    raise TypeError(f"the graph must be {kinds}, and not a {type(graph).__name__}")


def is_instance(value: object, module: str, name: str) -> bool:
    """Imports nothing: whoever has such a value has imported its module."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


class Locations(Source):
    def __init__(self, locations: Iterable[str | os.PathLike[str]], options: dict[str, Any]) -> None:
        self.locations, self.options = [os.fsdecode(location) for location in locations], options
        if "-" in self.locations:
            raise OptionsError("the location - is not for Python; pass the edges themselves")

    def call(self, containing: list[Hashable], *, for_arrow: bool) -> Call:
        return Call(self.options | {"containing": containing}, self.locations)


class Table(Source):
    """Its columns are chosen and checked by the program, as those of a file are."""

    def __init__(self, edges: pa.Table | pa.RecordBatchReader, options: dict[str, Any]) -> None:
        self.edges, self.options = edges, options
        if needs_weights(options):
            self.options = {"weight": "weight"} | options

    def call(self, containing: list[Hashable], *, for_arrow: bool) -> Call:
        if self.edges is None:
            raise OptionsError(
                "the edges were a stream, and an earlier search has read them; DuckDB, which asks twice, takes to_reader()"
            )
        if isinstance(self.edges, pa.Table):
            edges = self.edges.to_reader(max_chunksize=_graphs.BATCH_ROWS)
        else:
            edges, self.edges = self.edges, None
        return Call(self.options | {"containing": containing, "input_format": "arrow"}, ["-"], edges)


def with_used_columns(frame: Any, options: dict[str, Any]) -> Any:
    """Leaves out the others if the ends are named, as they may hold what Arrow cannot."""
    named = [options.get("src"), options.get("dst"), *options.get("key", []), *options.get("where", {})]
    if needs_weights(options) or "weight" in options:
        named.append(options.get("weight", "weight"))
    return frame[list(dict.fromkeys(named))] if set(named) <= set(frame.columns) else frame


def from_pandas(frame: Any, options: dict[str, Any]) -> pa.Table:
    """An index with names or with several levels may hold the ends, as it does after groupby. So it becomes the first columns."""
    names = frame.index.names
    levels = [at for at, name in enumerate(names) if (name is not None or len(names) > 1) and name not in frame.columns]
    if levels:
        frame = frame.reset_index(level=levels)
    try:
        return pa.Table.from_pandas(with_used_columns(frame, options), preserve_index=False)
    except (pa.ArrowException, OverflowError) as error:
        cause = "; ".join(map(str, error.args))
        raise InputError(f"{cause}; src and dst leave out the other columns, and pairs may hold any nodes") from error
