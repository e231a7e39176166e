"""Turns batches of the program's rows into Python objects."""

import gc
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import pyarrow as pa

Nodes = Sequence[Hashable] | None


class Count(int):
    """A number of maximal cliques. Its summary has the histogram of their sizes, and more."""

    summary: dict[str, Any]


class KeyedClique(list[Any]):
    """The members of a clique of a job with keys."""

    key: dict[str, str]


class Community(frozenset[Any]):
    """The members of a community. Its key is empty unless the job has keys."""

    k: int
    key: dict[str, str]


class VertexFields(NamedTuple):
    vertex: Any
    cliques: int
    largest: int


class Vertex(VertexFields):
    """A vertex, with its number of maximal cliques and the size of the largest. Its key is empty unless the job has keys."""

    key: dict[str, str]


def integers(values: pa.Array, code: Literal["i", "q"]) -> Sequence[int]:
    """Views values that have no nulls. To read that is several times as fast as to_pylist."""
    if len(values) == 0:
        return []
    width = values.type.byte_width
    return memoryview(values.buffers()[1].slice(values.offset * width, len(values) * width)).cast(code)


def nodes_of(ids: pa.Array, nodes: Nodes) -> list[Any]:
    values = integers(ids, "q") if ids.type == pa.int64() else ids.to_pylist()
    return list(values) if nodes is None else [nodes[position] for position in values]


def members_of(batch: pa.RecordBatch, nodes: Nodes) -> list[list[Any]]:
    lists = batch["members"]
    members = nodes_of(lists.values, nodes)
    # So many new lists would make the collector walk the caller's whole graph again and again.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return [members[start:end] for start, end in pairwise(integers(lists.offsets, "i"))]
    finally:
        if was_collecting:
            gc.enable()


def keys_of(batch: pa.RecordBatch, keys: list[str]) -> Iterator[dict[str, str]]:
    columns = {name: batch[name].to_pylist() for name in keys}
    return ({name: values[row] for name, values in columns.items()} for row in range(batch.num_rows))


def cliques_of(batch: pa.RecordBatch, nodes: Nodes) -> Iterable[list[Any]]:
    keys = batch.schema.names[2:]
    return keyed_cliques_of(batch, nodes, keys) if keys else members_of(batch, nodes)


def keyed_cliques_of(batch: pa.RecordBatch, nodes: Nodes, keys: list[str]) -> Iterator[KeyedClique]:
    for members, key in zip(members_of(batch, nodes), keys_of(batch, keys), strict=True):
        clique = KeyedClique(members)
        clique.key = key
        yield clique


def communities_of(batch: pa.RecordBatch, nodes: Nodes) -> Iterator[Community]:
    keys = keys_of(batch, batch.schema.names[4:])
    for members, k, key in zip(members_of(batch, nodes), batch["k"].to_pylist(), keys, strict=True):
        community = Community(members)
        community.k, community.key = k, key
        yield community


def vertices_of(batch: pa.RecordBatch, nodes: Nodes) -> Iterator[Vertex]:
    columns = nodes_of(batch["vertex"], nodes), batch["cliques"].to_pylist(), batch["largest"].to_pylist()
    for node, cliques, largest, key in zip(*columns, keys_of(batch, batch.schema.names[3:]), strict=True):
        vertex = Vertex(node, int(cliques), largest)
        vertex.key = key
        yield vertex
