"""The Python package gives what NetworkX does, from each kind of input. `make e2e` installs it."""

import datetime
import subprocess
import sys
import warnings
from collections import Counter

import cliqueflow
import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from cliqueflow import InputError, OptionsError

pytestmark = pytest.mark.filterwarnings("error::cliqueflow.CliqueflowWarning")

KITE = pd.DataFrame({"src": [1, 2, 1, 3], "dst": [2, 3, 3, 4], "w": [5, 5, 1, 5], "day": list("aaab")})


def bag(groups):
    """Counts each group, so that a repeat shows."""
    return Counter(frozenset(group) for group in groups)


def right_vertices(graph):
    cliques = list(nx.find_cliques(graph))
    return {(v, sum(v in c for c in cliques), max(len(c) for c in cliques if v in c)) for v in graph}


def as_file(graph, folder):
    nx.to_pandas_edgelist(graph).to_parquet(folder / "-edges.parquet")
    return folder / "-edges.parquet"


INPUTS = {
    "networkx": lambda graph, _: graph,
    "multigraph": lambda graph, _: nx.MultiGraph([*graph.edges, *graph.edges]),
    "view": lambda graph, _: nx.disjoint_union(graph, nx.complete_graph(3)).subgraph(graph),
    "igraph": lambda graph, _: igraph.Graph.from_networkx(graph),
    "sparse array": lambda graph, _: nx.to_scipy_sparse_array(graph),
    "triangular matrix": lambda graph, _: scipy.sparse.triu(scipy.sparse.csr_matrix(nx.to_numpy_array(graph))),
    "pairs": lambda graph, _: iter(graph.edges),
    "edge view": lambda graph, _: graph.edges,
    "series": lambda graph, _: pd.Series(list(graph.edges)),
    "ends in the index": lambda graph, _: nx.to_pandas_edgelist(graph).assign(a=1, b=2).groupby(["source", "target"]).sum(),
    "one end in the index": lambda graph, _: nx.to_pandas_edgelist(graph).assign(a=1).set_index("source"),
    "numpy pairs": lambda graph, _: np.array(graph.edges),
    "pandas": lambda graph, _: nx.to_pandas_edgelist(graph).sample(frac=1, random_state=1),
    "polars": lambda graph, _: pl.from_pandas(nx.to_pandas_edgelist(graph)),
    "arrow": lambda graph, _: pa.table(nx.to_pandas_edgelist(graph)),
    "stream": lambda graph, _: pa.table(nx.to_pandas_edgelist(graph)).to_reader(max_chunksize=7),
    "path": as_file,
    "locations": lambda graph, folder: [str(as_file(graph, folder))] * 2,
}


@pytest.mark.parametrize("kind", INPUTS)
def test_each_input_gives_what_networkx_does(kind, tmp_path):
    graph = nx.gnp_random_graph(40, 0.3, seed=2)

    def given():
        return INPUTS[kind](graph, tmp_path)

    cliques = bag(nx.find_cliques(graph))
    assert bag(cliqueflow.find_cliques(given())) == cliques
    assert bag(cliqueflow.find_cliques(given()).to_arrow()["members"].to_pylist()) == cliques
    assert bag(cliqueflow.find_cliques(given(), [3])) == bag(nx.find_cliques(graph, [3]))
    assert cliqueflow.count(given()) == len(cliques)
    assert bag(cliqueflow.communities(given(), 4)) == bag(nx.community.k_clique_communities(graph, 4))
    assert set(cliqueflow.vertices(given())) == right_vertices(graph)


def test_the_nodes_are_the_callers_own_objects():
    nodes = [object(), (1, 2), "1", 1, 2.5, frozenset(), "", 10**30, "NULL", "alone", datetime.date(2026, 1, 5)]
    graph = nx.relabel_nodes(nx.gnp_random_graph(9, 0.5, seed=1), dict(enumerate(nodes)))
    graph.add_nodes_from(nodes)
    graph.add_edge(nodes[0], nodes[0])
    cliques = list(cliqueflow.find_cliques(graph))
    assert bag(cliques) == bag(nx.find_cliques(graph)) and ["alone"] in cliques
    assert {type(clique) for clique in cliques} == {list}
    assert {id(node) for clique in cliques for node in clique} == set(map(id, nodes))
    assert set(cliqueflow.vertices(graph)) == right_vertices(graph)
    with pytest.raises(TypeError, match="iterate instead"):
        cliqueflow.find_cliques(graph).to_arrow()
    assert list(cliqueflow.find_cliques(nx.Graph())) == list(cliqueflow.vertices([])) == []


def test_many_batches_keep_their_rows_apart():
    graph = nx.path_graph(100_000)
    assert bag(cliqueflow.find_cliques(graph)) == bag(graph.edges)


def test_arrow_has_the_rows_of_the_program(tmp_path):
    graph = nx.relabel_nodes(nx.les_miserables_graph(), {"Valjean": "24601", "Javert": "Javert, inspector"})
    from_file = cliqueflow.communities(as_file(graph, tmp_path), range(3, 8)).to_arrow().sort_by("community")
    found = cliqueflow.communities(graph, range(3, 8))
    assert found.to_arrow().sort_by("community") == pa.table(found).sort_by("community") == from_file
    assert duckdb.sql("select count(*) from found").fetchall() == [(from_file.num_rows,)]
    assert found.to_arrow(long=True).num_rows == sum(from_file["size"].to_pylist())
    assert Counter(community.k for community in found) == found.summary["communities"]["by_k"] == {3: 4, 4: 4, 5: 5, 6: 4, 7: 5}
    with_him = cliqueflow.find_cliques(graph, ["Javert, inspector"]).to_arrow(ids=True)
    assert with_him.column_names == ["size", "members", "clique_id"] and with_him.num_rows == 13
    assert cliqueflow.find_cliques([("7", "8")]).to_arrow()["members"].to_pylist() == [["7", "8"]]


def test_rows_have_their_keys():
    edges = KITE.assign(anything=object())
    options = {"src": "src", "dst": "dst", "key": "day"}
    assert sorted((c.key["day"], c) for c in cliqueflow.find_cliques(edges, **options)) == [("a", [1, 2, 3]), ("b", [3, 4])]
    assert [(c.key, c.k, c) for c in cliqueflow.communities(edges, 3, **options)] == [({"day": "a"}, 3, {1, 2, 3})]
    assert [(v.key, *v) for v in cliqueflow.vertices(KITE, key="day", where={"day": "b"})] == [
        ({"day": "b"}, 3, 1, 2),
        ({"day": "b"}, 4, 1, 2),
    ]


@pytest.mark.filterwarnings("ignore:.*no edges")
def test_weights_mean_the_same_for_each_input():
    graph = nx.from_pandas_edgelist(KITE, "src", "dst", "w")
    graph.add_node(0)
    lighter_copies = nx.MultiGraph(graph)
    lighter_copies.add_edges_from(graph.edges, w=0)
    named = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    matrix = nx.to_scipy_sparse_array(graph, nodelist=range(5), weight="w")
    for given in [graph, lighter_copies, named, matrix]:
        assert bag(cliqueflow.find_cliques(given, weight="w", min_weight=2)) == bag([[0], [1, 2], [2, 3], [3, 4]])
        assert bag(cliqueflow.find_cliques(given, weight="w", min_weight=9)) == bag([v] for v in range(5))
        assert bag(cliqueflow.find_cliques(given, weight="w", keep=["min-weight=2", "mutual"])) == bag([[0], [3, 4]])
    for given in [KITE, list(graph.edges(data="w"))]:
        assert bag(cliqueflow.find_cliques(given, weight="w", min_weight=2)) == bag([[1, 2], [2, 3], [3, 4]])
        assert list(cliqueflow.find_cliques(given, weight="w", min_weight=9)) == []


def test_direction_is_never_dropped_unasked():
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2)])
    for given in [graph, igraph.Graph.from_networkx(graph)]:
        with pytest.raises(OptionsError, match="directed"):
            cliqueflow.find_cliques(given)
        assert bag(cliqueflow.find_cliques(given, mutual=False)) == bag([[0, 1], [1, 2]])
        assert bag(cliqueflow.find_cliques(given, mutual=True)) == bag([[0, 1], [2]])


def test_a_stored_zero_is_no_edge():
    matrix = scipy.sparse.coo_array(([1, 0, 2, -2, np.nan], ([0, 1, 0, 0, 2], [1, 2, 2, 2, 0])), shape=(3, 3))
    assert bag(cliqueflow.find_cliques(matrix)) == bag([[0, 1], [2]])
    assert matrix.nnz == 5


def test_counts_past_64_bits_are_exact():
    graph = nx.complete_multipartite_graph(*[3] * 50)
    total = cliqueflow.count(graph)
    assert total == 3**50 and total.summary["histogram"] == {50: 3**50}
    assert next(cliqueflow.vertices(graph)) == (0, 3**49, 50)
    assert cliqueflow.vertices(graph).to_arrow()["cliques"][0].as_py() == str(3**49)


@pytest.mark.parametrize(
    ("graph", "options", "error", "words"),
    [
        ("missing.csv", {}, InputError, "missing.csv: no such file"),
        (pd.DataFrame({"src": [1, 2], "dst": [2, None]}), {}, InputError, 'row 2: column "dst" is null'),
        (pa.table({"src": range(10**6), "dst": [None, *range(1, 10**6)]}), {}, InputError, "row 1: column"),
        (pa.table({"src": range(10**6), "dst": range(10**6)}), {"min_size": -1}, OptionsError, "at least -1"),
        (pd.DataFrame({"src": [1, "a"], "dst": [2, 3]}), {}, InputError, "column src"),
        (KITE, {"nodes": [1, 4]}, InputError, "do not form a clique"),
        (nx.path_graph(3), {"nodes": [7]}, InputError, "no node 7"),
        (nx.path_graph(3), {"min_weight": 1}, InputError, "from 0 to 1 needs a finite number as its weight"),
        (nx.path_graph(3), {"key": "day"}, OptionsError, "key is for a location or a table"),
        ([(1, 2), (1, 2, 3)], {}, InputError, "edge 1 must be a pair"),
        ([(1, 2), "ab"], {}, InputError, "edge 1 must be a pair"),
        ([(1, float("nan"))], {}, InputError, "edge 0 lacks an end"),
        ([(1, pd.NA)], {}, InputError, "edge 0 lacks an end"),
        (np.ones((3, 3)), {"min_weight": 1}, InputError, "two columns"),
        (scipy.sparse.eye(2, 3), {}, InputError, "square"),
        ({(1, 2): 3}, {}, TypeError, "not a dict"),
        (KITE, {"output": "table"}, TypeError, "no option 'output'"),
    ],
)
def test_errors_are_exceptions(graph, options, error, words):
    for call in [lambda: list(cliqueflow.find_cliques(graph, **options)), lambda: cliqueflow.count(graph, **options)]:
        with pytest.raises(error, match=words):
            call()


def test_warnings_are_warnings_of_the_callers_line():
    with pytest.warns(cliqueflow.CliqueflowWarning, match="share no id") as caught:
        list(cliqueflow.find_cliques(pd.DataFrame({"src": range(100), "dst": range(100, 200)})))
    assert caught[0].filename == __file__
    with pytest.warns(cliqueflow.CliqueflowWarning, match="time limit"):
        assert not cliqueflow.count(nx.path_graph(3), time_limit=1e-9).summary["complete"]


@pytest.mark.parametrize(
    ("options", "cause"), [({"limit": 2}, None), ({"limit": 1}, b"limit"), ({"time_limit": 1e-9}, b"time-limit")]
)
def test_a_partial_table_says_so(options, cause):
    with warnings.catch_warnings(action="ignore"):
        table = cliqueflow.find_cliques(nx.path_graph(3), **options).to_arrow()
    assert (table.schema.metadata or {}).get(b"cliqueflow.partial") == cause


def test_variables_do_not_change_the_answer(monkeypatch, tmp_path):
    monkeypatch.setenv("CLIQUEFLOW_MIN_SIZE", "3")
    monkeypatch.setenv("CLIQUEFLOW_OUTPUT", str(tmp_path / "table"))
    assert bag(cliqueflow.find_cliques(KITE)) == bag([[1, 2, 3], [3, 4]])


def test_networkx_passes_its_own_tests_on_the_backend(tmp_path):
    modules = ["networkx.algorithms.tests.test_clique", "networkx.algorithms.community.tests.test_kclique"]
    options = ["-q", "-p", "no:cacheprovider", "--log-file", "log", "--log-file-level", "DEBUG", "--pyargs"]
    environment = {"NETWORKX_TEST_BACKEND": "cliqueflow", "NETWORKX_FALLBACK_TO_NX": "True"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, *modules], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.returncode == 0 and b"xfailed" not in done.stdout, done.stdout.decode()
    log = (tmp_path / "log").read_text()
    for function in ["find_cliques", "k_clique_communities"]:
        assert f"Using backend 'cliqueflow' for call to '{function}'" in log
        assert f"instead of 'cliqueflow' backend for call to '{function}'" not in log


@pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
def test_the_backend_serves_or_declines(caplog):
    graph = nx.gnp_random_graph(60, 0.4, seed=1)
    cliques = list(nx.find_cliques(graph))
    assert bag(nx.find_cliques(graph, backend="cliqueflow")) == bag(cliques)
    with pytest.raises(NotImplementedError):
        nx.community.k_clique_communities(graph, 5, cliques=cliques[:3], backend="cliqueflow")
    with nx.config.backend_priority(algos=["cliqueflow"]), caplog.at_level("DEBUG"):
        assert bag(nx.community.k_clique_communities(graph, 2, cliques=[[1, 2]])) == bag([[1, 2]])
        assert bag(nx.find_cliques(nx.path_graph(2))) == bag([[0, 1]])
        assert "Using backend 'cliqueflow'" not in caplog.text
        assert bag(nx.find_cliques(graph)) == bag(cliques)
        assert "Using backend 'cliqueflow'" in caplog.text
