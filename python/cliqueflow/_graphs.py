"""Turns graph objects and pairs into edges between numbered nodes."""

import math
import numbers
import sys
from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any, cast

import pyarrow as pa

from cliqueflow._errors import InputError, OptionsError, warn
from cliqueflow._options import ReadOptions, needs_weights
from cliqueflow._source import Call, Source

BATCH_ROWS = 1 << 16


class Graph(Source):
    """Edges whose ends are positions among some nodes. Each of the columns has the buffer protocol."""

    def __init__(
        self, nodes: Sequence[Hashable], src: Any, dst: Any, weights: Any, options: dict[str, Any], *, keeps_nodes: bool = True
    ) -> None:
        if misplaced := sorted(options.keys() & ReadOptions.__optional_keys__):
            raise OptionsError(f"{misplaced[0]} is for a location or a table, and not for a graph object or pairs")
        self.nodes, self.options = nodes, options
        self.edges = {"src": column(pa.int64(), src), "dst": column(pa.int64(), dst)}
        # A self-loop declares a vertex, and this weight passes any min_weight. So no node is ever lost.
        everyone = column(pa.int64(), array("q", range(len(nodes) if keeps_nodes else 0)))
        self.loops = {"src": everyone, "dst": everyone}
        if weights is not None:
            self.edges["weight"] = column(pa.float64(), weights)
            self.loops["weight"] = column(pa.float64(), array("d", [sys.float_info.max]) * len(everyone))

    def call(self, containing: list[Hashable], *, for_arrow: bool) -> Call:
        ids = self.ids() if for_arrow else None
        positions = self.positions_of(containing)
        options = self.options | {"src": "src", "dst": "dst", "input_format": "arrow"}
        options.pop("weight", None)  # It named an attribute.
        if "weight" in self.edges:
            options["weight"] = "weight"
        options["containing"] = positions if ids is None else [ids[position].as_py() for position in positions]
        if ids is not None and ids.type == pa.string():
            options["id_type"] = "string"
        schema = next(self.batches(ids)).schema
        return Call(options, ["-"], pa.RecordBatchReader.from_batches(schema, self.batches(ids)), self.nodes)

    def batches(self, ids: pa.Array | None) -> Iterator[pa.RecordBatch]:
        for columns in (self.loops, self.edges):
            for start in range(0, max(len(columns["src"]), 1), BATCH_ROWS):
                piece = {name: values.slice(start, BATCH_ROWS) for name, values in columns.items()}
                if ids is not None:
                    piece |= {end: ids.take(piece[end]) for end in ("src", "dst")}
                yield pa.RecordBatch.from_arrays(list(piece.values()), list(piece))

    def ids(self) -> pa.Array:
        if all(isinstance(node, numbers.Integral) and -(2**63) <= int(node) < 2**63 for node in self.nodes):
            return column(pa.int64(), array("q", cast(Sequence[int], self.nodes)))
        if all(isinstance(node, str) and node for node in self.nodes):
            return pa.array(self.nodes, pa.string())
        raise TypeError("Arrow needs nodes that are all 64-bit integers, or all strings and none empty; iterate instead")

    def positions_of(self, wanted: list[Hashable]) -> list[int]:
        positions = {node: position for position, node in enumerate(self.nodes)} if wanted else {}
        if missing := [node for node in wanted if node not in positions]:
            raise InputError(f"the graph has no node {missing[0]!r}")
        return [positions[node] for node in wanted]

    def amend(self, summary: dict[str, Any]) -> dict[str, Any]:
        """Leaves out what tells of the rows that were made here. Nothing about those was guessed."""
        kept = {name: value for name, value in summary.items() if name not in ("inputs", "dropped", "warnings")}
        if summary.get("timed_out"):
            kept["warnings"] = summary["warnings"][-1:]
        return kept


def column(kind: pa.DataType, values: Any) -> pa.Array:
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def check_direction(is_directed: bool, options: dict[str, Any]) -> None:
    if is_directed and "mutual" not in options and "mutual" not in options.get("keep", []):
        raise OptionsError("the graph is directed; mutual=False takes an edge in either direction, and mutual=True needs both")


def weights_of(edges: Iterable[tuple[Hashable, Hashable, Any]], name: str) -> "array[float]":
    weights = array("d")
    for u, v, weight in edges:
        if not hasattr(weight, "__float__") or not math.isfinite(weight):
            raise InputError(f"the edge from {u!r} to {v!r} needs a finite number as its {name}, and has {weight!r}")
        weights.append(float(weight))
    return weights


def from_networkx(graph: Any, options: dict[str, Any]) -> Graph:
    """Gives an undirected edge both ways, as it counts as mutual."""
    check_direction(graph.is_directed(), options)
    adjacency = dict(graph.adjacency())
    position = {node: at for at, node in enumerate(adjacency)}
    src = array("q", chain.from_iterable(map(repeat, range(len(position)), map(len, adjacency.values()))))
    dst = array("q", map(position.__getitem__, chain.from_iterable(adjacency.values())))
    if not needs_weights(options):
        return Graph(list(adjacency), src, dst, None, options)
    name, is_multigraph = options.get("weight", "weight"), graph.is_multigraph()

    def weigh(u: Hashable, v: Hashable, data: Any) -> float:
        """An edge weighs as much as the heaviest of its copies."""
        return max(weights_of(((u, v, copy.get(name)) for copy in (data.values() if is_multigraph else [data])), name))

    weights = array("d", (weigh(u, v, data) for u, neighbours in adjacency.items() for v, data in neighbours.items()))
    return Graph(list(adjacency), src, dst, weights, options)


def from_igraph(graph: Any, options: dict[str, Any]) -> Graph:
    check_direction(graph.is_directed(), options)
    nodes: Sequence[Hashable] = range(graph.vcount())
    if "name" in graph.vertex_attributes():
        names = graph.vs["name"]
        if len(set(names) - {None}) == len(names):
            nodes = names
        else:
            warn("the vertices go by their indices, as not each has a name of its own")
    ends = array("q", chain.from_iterable(graph.get_edgelist()))
    src, dst, weights = ends[0::2], ends[1::2], None
    if needs_weights(options):
        name = options.get("weight", "weight")
        values = graph.es[name] if name in graph.edge_attributes() else repeat(None)
        weights = weights_of(((nodes[u], nodes[v], weight) for u, v, weight in zip(src, dst, values, strict=False)), name)
    if not graph.is_directed():
        src, dst, weights = src + dst, dst + src, None if weights is None else weights * 2
    return Graph(nodes, src, dst, weights, options)


def from_scipy(matrix: Any, options: dict[str, Any]) -> Graph:
    """An entry that is 0 or NaN is no edge, even if it is stored."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix is square, and this one has the shape {matrix.shape}")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    is_edge = (entries.data != 0) & (entries.data == entries.data)
    weights = entries.data[is_edge].astype("float64") if needs_weights(options) else None
    src, dst = entries.row[is_edge].astype("int64"), entries.col[is_edge].astype("int64")
    return Graph(range(matrix.shape[0]), src, dst, weights, options)


def from_pairs(pairs: Any, options: dict[str, Any]) -> Graph:
    """Takes triples if there is a condition on weights. As in a table, a node leaves with its last edge."""
    if getattr(pairs, "ndim", 1) > 1 and pairs.shape[1:] != (2,):
        raise InputError(f"an array of edges has two columns, and not the shape {pairs.shape}; SciPy makes a matrix sparse")
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    width, shape = (3, "(u, v, weight)") if needs_weights(options) else (2, "a pair")
    position: dict[Hashable, int] = {}
    src, dst, weights = array("q"), array("q"), array("d")
    for number, edge in enumerate(pairs.tolist() if hasattr(pairs, "tolist") else pairs):
        row = tuple(edge) if isinstance(edge, Iterable) and not isinstance(edge, str | bytes | dict) else ()
        if len(row) != width:
            raise InputError(f"edge {number} must be {shape}, and is {edge!r}")
        if any(end is None or end is missing or end != end for end in row[:2]):
            raise InputError(f"edge {number} lacks an end: {edge!r}")
        src.append(position.setdefault(row[0], len(position)))
        dst.append(position.setdefault(row[1], len(position)))
        if width == 3:
            weights.extend(weights_of([row], "weight"))
    return Graph(list(position), src, dst, weights if width == 3 else None, options, keeps_nodes=False)
