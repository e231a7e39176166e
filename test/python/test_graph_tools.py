"""NetworkX, igraph and pandas write one graph with each of their writers.

Each file gives the right cliques, or a stop that names its form.
"""

import json
import pickle
import subprocess

import igraph as ig
import networkx as nx
import pandas as pd
import pytest
import scipy.io
from test_other_readers import ROOT

NAMES = ["ash", "birch", "cedar", "dill", "elm", "fir", "gorse", "hazel", "ivy", "juniper", "kelp", "larch"]
IDS = {"numbers": [3 * i + 11 for i in range(len(NAMES))], "names": NAMES}


def make_graph(ids):
    """The last vertex has no edge."""
    shape = nx.gnm_random_graph(len(ids) - 1, 26, seed=4)
    graph = nx.Graph()
    graph.add_nodes_from(ids)
    for number, (u, v) in enumerate(shape.edges):
        graph.add_edge(ids[u], ids[v], weight=0.25 + number % 4, kind="tie")
    return graph


def as_igraph(graph):
    position = {node: i for i, node in enumerate(graph)}
    copy = ig.Graph(len(graph), [(position[u], position[v]) for u, v in graph.edges])
    copy.vs["name"] = [str(node) for node in graph]
    copy.es["weight"] = [weight for _, _, weight in graph.edges(data="weight")]
    return copy


def dumps(make_data):
    return lambda graph, path: path.write_text(json.dumps(make_data(graph)))


def by_igraph(method, **options):
    return lambda graph, path: getattr(as_igraph(graph), method)(str(path), **options)


def edge_table(method, **options):
    return lambda graph, path: getattr(nx.to_pandas_edgelist(graph).sort_index(axis=1), method)(path, **options)


def matrix_table(method, **options):
    return lambda graph, path: getattr(nx.to_pandas_adjacency(graph), method)(path, **options)


def write_market(graph, path):
    with path.open("wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph))


def cytoscape_elements(graph):
    elements = nx.cytoscape_data(graph)["elements"]
    return elements["nodes"] + elements["edges"]


def write_igraph_dimacs(graph, path):
    as_igraph(graph).write_dimacs(str(path), source=0, target=1, capacity="weight")


# What a form keeps: "ids" or else positions "from 0" or "from 1", "isolated" vertices, and "weights".
WHOLE = {"ids", "isolated", "weights"}
EDGES = {"ids", "weights"}

READ = {
    "nx edgelist": (nx.write_edgelist, EDGES),
    "nx edgelist, bare": (lambda g, path: nx.write_edgelist(g, path, data=False), {"ids"}),
    "nx weighted edgelist": (nx.write_weighted_edgelist, {"ids"}),
    "nx adjlist": (nx.write_adjlist, {"ids", "isolated"}),
    "nx adjlist, commas": (lambda g, path: nx.write_adjlist(g, path, delimiter=","), {"ids", "isolated"}),
    "nx graphml": (nx.write_graphml, WHOLE),
    "nx gexf": (nx.write_gexf, WHOLE),
    "nx gml": (nx.write_gml, WHOLE),
    "nx pajek": (nx.write_pajek, WHOLE),
    "nx node-link": (dumps(nx.node_link_data), WHOLE),
    "nx node-link, links": (dumps(lambda g: nx.node_link_data(g, edges="links")), WHOLE),
    "nx cytoscape": (dumps(nx.cytoscape_data), WHOLE),
    "nx cytoscape, one list": (dumps(cytoscape_elements), WHOLE),
    "nx matrix market": (write_market, {"from 1", "isolated", "weights"}),
    "igraph edgelist": (by_igraph("write_edgelist"), {"from 0"}),
    "igraph ncol": (by_igraph("write_ncol"), {"ids"}),
    "igraph graphml": (by_igraph("write_graphml"), WHOLE),
    "igraph graphmlz": (by_igraph("write_graphmlz"), WHOLE),
    "igraph gml": (by_igraph("write_gml"), WHOLE),
    "igraph pajek": (by_igraph("write_pajek"), WHOLE),
    "igraph adjacency": (by_igraph("write_adjacency"), {"from 0", "isolated"}),
    "igraph dimacs": (write_igraph_dimacs, {"from 1", "isolated", "weights"}),
    "pandas csv": (edge_table("to_csv"), EDGES),
    "pandas csv, no index": (edge_table("to_csv", index=False), EDGES),
    "pandas csv, no header": (edge_table("to_csv", header=False), {"ids"}),
    "pandas tsv": (edge_table("to_csv", sep="\t"), EDGES),
    "pandas string": (edge_table("to_string"), EDGES),
    "pandas parquet": (edge_table("to_parquet"), EDGES),
    "pandas feather": (edge_table("to_feather"), EDGES),
    "pandas json, records": (edge_table("to_json", orient="records"), EDGES),
    "pandas json, lines": (edge_table("to_json", orient="records", lines=True), EDGES),
    "pandas json, values": (edge_table("to_json", orient="values"), {"ids"}),
    "pandas matrix": (matrix_table("to_csv"), WHOLE),
    "pandas matrix, no index": (matrix_table("to_csv", index=False), WHOLE),
    "pandas matrix, no header": (matrix_table("to_csv", header=False), WHOLE),
    "pandas matrix, bare": (matrix_table("to_csv", header=False, index=False), {"from 0", "isolated", "weights"}),
    "pandas matrix, string": (matrix_table("to_string"), WHOLE),
}

REFUSED = {
    "nx multiline adjlist": (nx.write_multiline_adjlist, "multiline adjacency list"),
    "nx graph6": (nx.write_graph6, "graph6"),
    "nx sparse6": (nx.write_sparse6, "sparse6"),
    "nx latex": (nx.write_latex, "LaTeX"),
    "nx network text": (nx.write_network_text, "drawing in text"),
    "nx adjacency data": (dumps(nx.adjacency_data), "adjacency data"),
    "nx dict of lists": (dumps(nx.to_dict_of_lists), "dictionary of lists"),
    "nx dict of dicts": (dumps(nx.to_dict_of_dicts), "dictionary of dictionaries"),
    "nx tree": (dumps(lambda g: nx.tree_data(nx.bfs_tree(g, next(iter(g))), next(iter(g)))), "nested children"),
    "nx node-link, wrapped": (dumps(lambda g: {"version": 1, "name": "g", "net": nx.node_link_data(g)}), "jq"),
    "nx pickle": (lambda g, path: path.write_bytes(pickle.dumps(g)), "pickle"),
    "igraph lgl": (by_igraph("write_lgl"), "LGL"),
    "igraph lgl, no weights": (by_igraph("write_lgl", weights=None), "LGL"),
    "igraph dot": (by_igraph("write_dot"), "DOT"),
    "igraph leda": (by_igraph("write_leda"), "LEDA"),
    "igraph svg": (by_igraph("write_svg", layout="circle"), "XML"),
    "igraph pickle": (by_igraph("write_pickle"), "pickle"),
    "igraph picklez": (by_igraph("write_picklez"), "pickle"),
    "pandas json": (edge_table("to_json"), 'orient="columns"'),
    "pandas json, index": (edge_table("to_json", orient="index"), 'orient="index"'),
    "pandas json, split": (edge_table("to_json", orient="split"), 'orient="split"'),
    "pandas json, table": (edge_table("to_json", orient="table"), 'orient="table"'),
    "pandas html": (edge_table("to_html"), "HTML"),
    "pandas xml": (edge_table("to_xml", parser="etree"), "XML"),
    "pandas pickle": (edge_table("to_pickle"), "pickle"),
    "pandas stata": (edge_table("to_stata"), "Stata"),
    "pandas orc": (edge_table("to_orc"), "ORC"),
    "pandas matrix, parquet": (lambda g, path: nx.to_pandas_adjacency(g).rename(columns=str).to_parquet(path), "matrix"),
    "pandas matrix, json": (matrix_table("to_json"), "dictionary of dictionaries"),
}


def run(path, *flags):
    return subprocess.run([ROOT / "bin/cliqueflow", "run", path, "--quiet", *flags], capture_output=True, text=True)


def cliques_of(done):
    assert done.returncode == 0, done.stderr
    return sorted(json.loads(line)["members"] for line in done.stdout.splitlines())


def expected(graph, kept, least_weight=0):
    graph = graph.copy()
    graph.remove_edges_from([(u, v) for u, v, weight in graph.edges(data="weight") if weight < least_weight])
    if "ids" not in kept:
        graph = nx.convert_node_labels_to_integers(graph, first_label=int("from 1" in kept))
    return sorted(sorted(clique) for clique in nx.find_cliques(graph) if len(clique) > 1 or "isolated" in kept)


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("writer", READ)
def test_a_form_gives_the_right_cliques(writer, ids, tmp_path):
    write, kept = READ[writer]
    graph, path = make_graph(IDS[ids]), tmp_path / "graph"
    write(graph, path)
    assert cliques_of(run(path)) == expected(graph, kept)
    if "weights" in kept:
        assert cliques_of(run(path, "--min-weight", "2")) == expected(graph, kept, least_weight=2)


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("writer", REFUSED)
def test_another_form_is_named(writer, ids, tmp_path):
    write, form = REFUSED[writer]
    path = tmp_path / "graph"
    write(make_graph(IDS[ids]), path)
    done = run(path, "--on-bad-row", "skip")
    assert done.returncode == 65, done.stdout
    assert form in done.stderr.replace(str(path), "")


@pytest.mark.parametrize("ids", IDS)
def test_a_crosstab_needs_its_format_named(ids, tmp_path):
    graph, path = make_graph(IDS[ids]), tmp_path / "counts.csv"
    edges = nx.to_pandas_edgelist(graph)
    pd.crosstab(edges.source, edges.target).to_csv(path)
    done = run(path)
    assert done.returncode == 65 and "--input-format matrix" in done.stderr
    assert cliques_of(run(path, "--input-format", "matrix")) == expected(graph, {"ids"})


def test_correlations_need_a_threshold(tmp_path):
    path = tmp_path / "r.csv"
    pd.DataFrame({"a": [1, 2, 3, 4], "b": [2, 4, 6, 9], "c": [4, 1, 3, 2], "d": [9, 2, 6, 4]}).corr().to_csv(path)
    done = run(path)
    assert done.returncode == 65 and "--min-weight" in done.stderr
    assert cliques_of(run(path, "--min-weight", "0.9")) == [["a", "b"], ["c", "d"]]
