"""igraph_count.c for the library that the first argument names. NetworKit is run on one thread."""

import sys
import time


def networkit(path: str) -> tuple[int, float]:
    import networkit as nk

    nk.setNumberOfThreads(1)
    graph = nk.graphio.EdgeListReader(" ", 0).read(path)
    began = time.perf_counter()
    search = nk.clique.MaximalCliques(graph).run()
    seconds = time.perf_counter() - began
    return len(search.getCliques()), seconds


def networkx(path: str) -> tuple[int, float]:
    import networkx as nx

    graph = nx.read_edgelist(path, nodetype=int)
    began = time.perf_counter()
    return sum(1 for _ in nx.find_cliques(graph)), time.perf_counter() - began


if __name__ == "__main__":
    print(*{"NetworKit": networkit, "NetworkX": networkx}[sys.argv[1]](sys.argv[2]))
