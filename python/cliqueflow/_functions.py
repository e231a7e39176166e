"""The functions of the package."""

import operator
from collections.abc import Hashable, Iterable
from typing import Any, Literal, Unpack

from cliqueflow._errors import InputError, OptionsError
from cliqueflow._inputs import source_of
from cliqueflow._options import CliqueOptions, Options, checked
from cliqueflow._results import Results, Search
from cliqueflow._rows import Community, Count, Vertex, cliques_of, communities_of, vertices_of


def find_cliques(graph: object, nodes: Iterable[Hashable] | None = None, **options: Unpack[CliqueOptions]) -> Results[list[Any]]:
    """Yields each maximal clique once, as a list of its members, in no particular order.

    The graph is a location or a list of them; a pandas, Polars or Arrow table of edges; a NetworkX
    or igraph graph; a SciPy sparse matrix; or pairs. A node without edges is a clique of its own.

    With nodes, it yields only the cliques that hold them all. They must form a clique.
    """
    return Results(search_for_cliques("run", graph, nodes, options), cliques_of)


def count(graph: object, nodes: Iterable[Hashable] | None = None, **options: Unpack[CliqueOptions]) -> Count:
    """Returns how many cliques find_cliques would yield, exactly, and without listing them."""
    search = search_for_cliques("count", graph, nodes, options)
    process = search.source.call(search.containing, for_arrow=False).start("count", [])
    try:
        summary = search.finish(process)
    finally:
        process.close()
    total = Count(summary["cliques"])
    total.summary = summary
    return total


def communities(graph: object, k: int | range, **options: Unpack[Options]) -> Results[Community]:
    """Yields the k-clique communities of a graph, each as a frozenset of its members.

    Two cliques of k vertices are adjacent if they share k-1, and a community is the vertices of all
    that a chain of adjacent ones joins. range(3, 11) gives those of each k from 3 to 10, from one search.
    """
    sizes = k if isinstance(k, range) else range(operator.index(k), operator.index(k) + 1)
    if not sizes or sizes.step != 1 or sizes[0] < 2:
        raise OptionsError(f"k must be a number from 2, or a range of such with step 1, and not {k!r}")
    source = source_of(graph, checked(options, Options.__optional_keys__))
    return Results(Search(source, "communities", [f"--k={sizes[0]}..{sizes[-1]}"]), communities_of)


def vertices(graph: object, *, count_type: Literal["auto", "string"] = "auto", **options: Unpack[Options]) -> Results[Vertex]:
    """Yields each vertex of a graph, with its number of maximal cliques and the size of its largest.

    The counts are exact, however large. count_type is for their column in Arrow only.
    """
    source = source_of(graph, checked(options, Options.__optional_keys__))
    return Results(Search(source, "vertices", [f"--count-type={count_type}"]), vertices_of)


def search_for_cliques(command: str, graph: object, nodes: Iterable[Hashable] | None, options: CliqueOptions) -> Search:
    if isinstance(nodes, str):
        raise TypeError(f"nodes must be a list of nodes, such as [{nodes!r}]")
    containing = [] if nodes is None else list(nodes)
    if len(set(containing)) < len(containing):
        raise InputError(f"the nodes {containing!r} do not form a clique, as one is there twice")
    return Search(source_of(graph, checked(options, CliqueOptions.__optional_keys__)), command, containing=containing)
