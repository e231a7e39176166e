"""pyarrow, DuckDB, Polars and pandas read what cliqueflow writes, and it reads what they write."""

import datetime
import decimal
import json
import re
import subprocess
import uuid
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest
from unfinished_tables import KEYS, MARKER, UNFINISHED

ROOT = Path(__file__).parents[2]


def cliqueflow(*args):
    return subprocess.run([ROOT / "bin/cliqueflow", *map(str, args)], check=True, stdout=subprocess.PIPE, text=True).stdout


def cliques(*args):
    return sorted(json.loads(line)["members"] for line in cliqueflow("run", *args, "--quiet").splitlines())


READERS = {
    "pyarrow": lambda table: ds.dataset(table, partitioning="hive").to_table().to_pylist(),
    "duckdb": lambda table: duckdb.sql(f"from '{table}/**/*.parquet'").to_arrow_table().to_pylist(),
    "polars": lambda table: pl.read_parquet(f"{table}/**/*.parquet", hive_partitioning=True).to_dicts(),
}


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    path = tmp_path_factory.mktemp("edges") / "edges.parquet"
    cliqueflow("generate", "planted", "--vertices", 70000, "--density", 2, "-o", path)
    return path


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("ids", ["auto", "string"])
def test_they_read_the_table(reader, ids, edges, tmp_path):
    cliqueflow("run", edges, "--id-type", ids, "--part-size", "300KB", "-o", tmp_path)
    rows = READERS[reader](tmp_path)
    assert sorted(row["members"] for row in rows) == cliques(edges, "--id-type", ids)
    assert all(row["size"] == len(row["members"]) for row in rows)


# The first has long runs of short matches in its pages. In the second, ids hardly recur, so a column gives up its dictionary.
@pytest.mark.parametrize("shape", ["dense", "pairs"])
@pytest.mark.parametrize("ids", ["auto", "string"])
def test_they_read_every_kind_of_page(shape, ids, tmp_path):
    edges, wide, long = tmp_path / "edges.parquet", tmp_path / "wide", tmp_path / "long"
    if shape == "dense":
        cliqueflow("generate", "er", "--vertices", 300, "--density", 25, "-o", edges)
    else:
        pq.write_table(pa.table({"src": range(0, 770_000, 7), "dst": range(1, 770_000, 7)}), edges)
    flags = [edges, "--id-type", ids, "--threads", 1]
    cliqueflow("run", *flags, "--ids", "-o", wide)
    cliqueflow("run", *flags, "--layout", "long", "-o", long)
    want = [json.loads(line) for line in cliqueflow("run", *flags, "--ids", "--quiet").splitlines()]
    want_long = [{"clique_id": row["clique_id"], "size": row["size"], "vertex": v} for row in want for v in row["members"]]
    for name, read in READERS.items():
        assert read(wide) == want, name
        assert read(long) == want_long, name


@pytest.mark.parametrize("leave_unfinished", UNFINISHED)
def test_they_fail_on_a_table_that_is_not_whole(leave_unfinished, tmp_path):
    finish, table = leave_unfinished(tmp_path), tmp_path / "cliques"
    others = [pq.read_table, pd.read_parquet, lambda table: duckdb.sql(f"from '{table}/**/*.parquet' limit 1").fetchall()]
    for read in [*READERS.values(), *others]:
        with pytest.raises((duckdb.Error, pa.ArrowException, pl.exceptions.PolarsError)) as failure:
            read(table)
        assert MARKER in str(failure.value) or isinstance(failure.value, pl.exceptions.PolarsError)  # Polars names no file.
    subprocess.run(finish, check=True)
    for read in READERS.values():
        assert len(read(table)) == KEYS


@pytest.mark.parametrize("reader", READERS)
def test_they_read_an_empty_table(reader, edges, tmp_path):
    cliqueflow("run", edges, "--min-size", 99, "-o", tmp_path)
    assert READERS[reader](tmp_path) == []


def test_the_long_layout_joins(edges, tmp_path):
    cliqueflow("run", edges, "--layout", "long", "-o", tmp_path)
    query = f"select list(vertex order by vertex) from '{tmp_path}/*.parquet' group by clique_id"
    assert sorted(row[0] for row in duckdb.sql(query).fetchall()) == cliques(edges)


def test_files_keep_to_what_old_readers_know(edges, tmp_path):
    cliqueflow("run", edges, "--ids", "-o", tmp_path / "c.parquet")
    file = pq.ParquetFile(tmp_path / "c.parquet", page_checksum_verification=True)
    assert file.schema_arrow.types == [pa.int32(), pa.list_(pa.field("element", pa.int64(), False)), pa.string()]
    assert file.read().num_rows == file.metadata.num_rows
    for column in range(3):
        chunk = file.metadata.row_group(0).column(column)
        assert chunk.compression == "SNAPPY" and set(chunk.encodings) <= {"PLAIN", "RLE", "RLE_DICTIONARY"}
    cliqueflow("run", edges, "-o", tmp_path / "c.arrow")
    assert sorted(feather.read_table(tmp_path / "c.arrow")["members"].to_pylist()) == cliques(edges)


@pytest.mark.parametrize("reader", ["pyarrow", "duckdb"])
def test_awkward_keys(reader, tmp_path):
    keys = ["a/b", "x=y", "two words", "..", "../../out", "/abs", "50%", "é", "_hidden", "a+b", None]
    pq.write_table(pa.table({"k": keys, "src": range(len(keys)), "dst": [99] * len(keys)}), tmp_path / "e.parquet")
    table = tmp_path / "deep/table"
    cliqueflow("run", tmp_path / "e.parquet", "--key", "k", "-o", table)
    assert [row["k"] for row in sorted(READERS[reader](table), key=lambda row: row["members"])] == keys
    assert all(table in path.parents for path in tmp_path.rglob("part-*"))


def with_pyarrow(**options):
    return lambda table, path: pq.write_table(table, path, row_group_size=50000, data_page_size=5000, **options)


WRITERS = {
    **{codec: with_pyarrow(compression=codec) for codec in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]},
    "page v2": with_pyarrow(data_page_version="2.0", write_page_checksum=True),
    "turns plain": with_pyarrow(dictionary_pagesize_limit=2000),
    "duckdb": lambda table, path: duckdb.from_arrow(table).write_parquet(str(path)),
    "duckdb v2": lambda table, path: duckdb.sql(f"copy (from table_) to '{path}' (format parquet, parquet_version v2)"),
    "polars": lambda table, path: pl.from_arrow(table).write_parquet(path),
    "polars arrow": lambda table, path: pl.from_arrow(table).write_ipc(path, compat_level=pl.CompatLevel.oldest()),
    "polars views": lambda table, path: pl.from_arrow(table).write_ipc(path),
    "feather": lambda table, path: feather.write_feather(table, path),
    "pandas csv": lambda table, path: table.to_pandas().to_csv(path),
    "pandas json": lambda table, path: table.to_pandas().to_json(path, orient="records"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("names", [False, True])
def test_it_reads_theirs(writer, names, edges, tmp_path):
    table = pq.read_table(edges)
    if names:
        table = pa.table({name: [f"a user named {v}" for v in table[name].to_pylist()] for name in table.column_names})
    duckdb.register("table_", table)
    WRITERS[writer](table, tmp_path / "theirs")
    cliqueflow("convert", tmp_path / "theirs", "-o", tmp_path / "ours.parquet")
    assert pq.read_table(tmp_path / "ours.parquet").to_pydict() == table.to_pydict()


@pytest.mark.parametrize("write", [pq.write_table, feather.write_feather])
@pytest.mark.parametrize(
    ("values", "want"),
    [
        (pa.array([255, 0], pa.uint8()), [0, 255]),
        (pa.array([2**32 - 1, 0], pa.uint32()), [0, 2**32 - 1]),
        (pa.array([2**64 - 1, 0], pa.uint64()), ["0", str(2**64 - 1)]),
        (pa.array([-3.0, 12.0], pa.float32()), [-3, 12]),
        (pa.array([decimal.Decimal("-7.00"), decimal.Decimal("12.00")], pa.decimal128(30, 2)), [-7, 12]),
        (pa.array(["007", "7"], pa.large_string()), ["007", "7"]),
        (pa.array(["b", "a"]).dictionary_encode(), ["a", "b"]),
        (pa.array([b"a", b"\xff"]), ["\\xFF", "a"]),
        (pa.array([uuid.UUID(int=1).bytes, uuid.UUID(int=2).bytes], pa.uuid()), [str(uuid.UUID(int=1)), str(uuid.UUID(int=2))]),
    ],
)
def test_id_types(write, values, want, tmp_path):
    write(pa.table({"edge": pa.StructArray.from_arrays([values[:1], values[1:]], ["from", "to"])}), tmp_path / "e")
    assert cliques(tmp_path / "e", "--src", "edge.from", "--dst", "edge.to") == [want]


def test_a_dataset_with_unlike_parts(tmp_path):
    day = datetime.date(2026, 1, 5)
    pd.DataFrame({"day": [day, day.replace(day=6)], "src": [1, 8], "dst": [2, 9]}).to_parquet(tmp_path, partition_cols=["day"])
    folder = tmp_path / "day=2026-01-05"
    pq.write_table(pa.table({"x": [0.5, 1], "dst": pa.array([3, 3], pa.int16()), "src": [1, 2]}), folder / "b.parquet")
    pq.write_table(pa.table({"src": pa.array([], pa.int64()), "dst": pa.array([], pa.int64())}), folder / "c.parquet")
    assert cliques(tmp_path, "--where", "day=2026-01-05") == [[1, 2, 3]]


def test_the_readme_queries(edges, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cliqueflow("run", edges, "-o", "cliques")
    blocks = dict(re.findall(r"```(sql|python)\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL))
    assert duckdb.sql(blocks["sql"]).fetchall()[0][0] == 12
    names = {}
    exec(blocks["python"], names)
    assert len(names["cliques"]) == len(cliques(edges))
