"""The NetworkX backend. NetworkX looks these names up in the module."""

import numbers
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx

from cliqueflow import _functions

# With fewer edges, NetworkX is nearly always done before a process has started.
LEAST_EDGES = 500


def convert_from_nx(graph: Any, *_: object, **__: object) -> Any:
    """Leaves the graph as it is. Each call reads it anew, so the cache of NetworkX is never stale."""
    return graph


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result


def argument(args: Sequence[Any], kwargs: Mapping[str, Any], position: int, name: str) -> Any:
    return args[position] if position < len(args) else kwargs.get(name)


def can_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    graph = argument(args, kwargs, 0, "G")
    if not isinstance(graph, nx.Graph) or graph.is_directed():
        return "it takes an undirected NetworkX graph"
    if name == "k_clique_communities":
        if argument(args, kwargs, 2, "cliques") is not None:
            return "it finds the cliques itself"
        if not isinstance(argument(args, kwargs, 1, "k"), numbers.Integral):
            return "k is no integer"
    return True


def should_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    return argument(args, kwargs, 0, "G").number_of_edges() >= LEAST_EDGES or "the graph is small"


def find_cliques(G: Any, nodes: Sequence[Hashable] | None = None) -> Iterator[list[Any]]:
    if len(G) > 0:
        yield from _functions.find_cliques(G, nodes)


def k_clique_communities(G: Any, k: int, cliques: None = None) -> Iterator[frozenset[Any]]:
    if k < 2:
        raise nx.NetworkXError(f"k={k}, k must be greater than 1.")
    for community in _functions.communities(G, k):
        yield frozenset(community)
