"""Statistics, encryption, narrow decimals, globs and Avro, with pyarrow, DuckDB, Polars and fastavro on the other side."""

import base64
import re
import subprocess
from decimal import Decimal

import duckdb
import fastavro
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as encryption
import pytest
from test_other_readers import ROOT, cliqueflow, cliques


def refusal(*args):
    done = subprocess.run([ROOT / "bin/cliqueflow", "run", *args], capture_output=True, text=True)
    assert done.returncode == 65, done.stderr
    return done.stderr


@pytest.mark.parametrize("ids", ["auto", "string"])
@pytest.mark.parametrize(
    "command", [["run", "--ids", "--no-hive"], ["run", "--layout", "long", "--no-hive"], ["convert", "--weight", "w"]]
)
def test_every_column_has_its_statistics(command, ids, tmp_path):
    rows = range(-150_000, 150_000)
    edges = {"src": rows, "dst": [3 * row + 1 for row in rows], "w": [row / 8 for row in rows]}
    pq.write_table(pa.table(edges | {"k": ["é" if row % 2 else "" for row in rows]}), tmp_path / "e.parquet")
    output = tmp_path / ("out" if command[0] == "run" else "out/edges.parquet")
    cliqueflow(*command, tmp_path / "e.parquet", "--key", "k", "--id-type", ids, "-o", output)
    files = [pq.ParquetFile(path) for path in tmp_path.glob("out/*.parquet")]
    assert files
    for file in files:
        for group in range(file.num_row_groups):
            for number, column in enumerate(file.read_row_group(group).columns):
                values = pc.list_flatten(column) if pa.types.is_list(column.type) else column
                statistics = file.metadata.row_group(group).column(number).statistics
                assert {"min": statistics.min, "max": statistics.max} == pc.min_max(values).as_py()
                assert statistics.null_count == 0


def test_cut_bounds_hide_no_row(tmp_path):
    low, high = "a" * 255 + "é and more", "z" * 300
    (tmp_path / "e.csv").write_text(f"src,dst\n{low},{high}\n")
    path = tmp_path / "c.parquet"
    cliqueflow("run", tmp_path / "e.csv", "--layout", "long", "-o", path)
    statistics = pq.read_metadata(path).row_group(0).column(2).statistics
    assert (statistics.min, statistics.max) == ("a" * 255, "z" * 255 + "{")
    assert duckdb.sql(f"select min(vertex), max(vertex) from '{path}'").fetchall() == [(low, high)]
    for name in (low, high):
        assert pq.read_table(path, filters=[("vertex", "=", name)]).num_rows == 1
        assert duckdb.sql(f"select count(*) from '{path}' where vertex = '{name}'").fetchall() == [(1,)]


def test_filters_lose_no_row(tmp_path):
    """Ids above 2^63 become text, in which 9 sorts after 10. The row groups are several, so a reader can skip some."""
    ids = pa.array([*range(300_000), *range(2**64 - 300_000, 2**64)], pa.uint64())
    keys = [None, "Z", "a", "é", "\uffff", "😀"]
    edges = {"src": ids[::2], "dst": ids[1::2], "k": [key for key in keys for _ in range(50_000)]}
    pq.write_table(pa.table(edges), tmp_path / "e.parquet")
    path = tmp_path / "c.parquet"
    cliqueflow("run", tmp_path / "e.parquet", "--key", "k", "--layout", "long", "--threads", 1, "-o", path)
    assert pq.read_metadata(path).num_row_groups > 1
    filters = [("k", key or "", 100_000) for key in keys] + [("vertex", str(id), 1) for id in (0, 10, 99_999, 2**64 - 1)]
    for column, value, count in filters:
        assert pq.read_table(path, columns=[column], filters=[(column, "=", value)]).num_rows == count
        assert duckdb.sql(f"select count(*) from '{path}' where {column} = '{value}'").fetchall() == [(count,)]


class OpenKeys(encryption.KmsClient):
    """A key service that hides nothing."""

    def wrap_key(self, key, _):
        return base64.b64encode(key)


def write_encrypted(path, column, plaintext_footer):
    table = pa.table({"src": [1, 2], "dst": [2, 3], "secret": ["a", "b"]})
    config = encryption.EncryptionConfiguration("footer", column_keys={"key": [column]}, plaintext_footer=plaintext_footer)
    factory = encryption.CryptoFactory(lambda _: OpenKeys())
    pq.write_table(
        table, path, encryption_properties=factory.file_encryption_properties(encryption.KmsConnectionConfig(), config)
    )
    return path


@pytest.mark.parametrize("column", ["src", "secret"])
def test_an_encrypted_footer_is_named(column, tmp_path):
    assert "this is encrypted Parquet" in refusal(write_encrypted(tmp_path / "e", column, plaintext_footer=False))


def test_an_encrypted_column_matters_only_if_it_is_used(tmp_path):
    path = write_encrypted(tmp_path / "e", "secret", plaintext_footer=True)
    assert cliques(path) == [[1, 2], [2, 3]]
    for use in (["--dst", "secret"], ["--key", "secret"], ["--where", "secret=z"]):
        assert 'column "secret": it is encrypted' in refusal(path, *use)


@pytest.mark.parametrize("new_writer", [pa.ipc.new_file, pa.ipc.new_stream])
@pytest.mark.parametrize("compression", [None, "zstd"])
@pytest.mark.parametrize("decimal", [pa.decimal32, pa.decimal64])
def test_narrow_decimals(new_writer, compression, decimal, tmp_path):
    cents = pa.array([Decimal("-7.00"), Decimal("12.00")], decimal(9, 2))
    columns = {
        "prices": pa.array([[Decimal("0.5")], None], pa.list_(decimal(3, 1))),
        "cents": cents,
        "whole": pa.array([Decimal(-7), Decimal(12)], decimal(9, 0)),
        "indexed": pa.DictionaryArray.from_arrays([1, 0], cents[::-1]),
        "in": pa.StructArray.from_arrays([pa.array([0, 0]), cents], ["other", "struct"]),
        "fraction": pa.array([Decimal("5.50"), None], decimal(9, 2)),
        "src": [1, 2],
        "dst": [20, 30],
    }
    table, path = pa.table(columns), tmp_path / "e"
    with new_writer(path, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, max_chunksize=1)
    assert cliques(path) == [[1, 20], [2, 30]]
    for name in ("cents", "whole", "indexed", "in.struct"):
        assert cliques(path, "--src", name, "--dst", "dst") == [[-7, 20], [12, 30]]
    assert cliques(path, "--where", "cents=12.00") == [[2, 30]]
    assert "5.50" in refusal(path, "--src", "fraction", "--dst", "dst")
    assert 'column "prices"' in refusal(path, "--src", "prices")


@pytest.mark.parametrize("keys", [[], ["--key", "day"]])
def test_polars_needs_the_glob_of_the_manual(keys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("src,dst,day\n1,2,mon\n8,9,tue\n")
    cliqueflow("run", "e.csv", *keys, "-o", "cliques")
    call = re.search(r"`(pl\.read_parquet\(.*?\))`", (ROOT / "README.md").read_text())[1]
    frame = eval(call, {"pl": pl}).sort("members")
    assert frame["members"].to_list() == [[1, 2], [8, 9]]
    if keys:
        assert frame["day"].to_list() == ["mon", "tue"]
    with pytest.raises(pl.exceptions.InvalidOperationError, match="different file extensions"):
        pl.read_parquet("cliques")


@pytest.mark.parametrize("codec", ["null", "deflate", "bzip2", "xz"])
def test_avro_gives_the_cliques_that_parquet_does(codec, tmp_path):
    decimal = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    types = {"src": ["null", "long"], "tags": {"type": "array", "items": "string"}, "dst": decimal}
    schema = {"type": "record", "name": "Edge", "fields": [{"name": name, "type": kind} for name, kind in types.items()]}
    rows = [{"src": row % 301 - 9, "tags": ["a"] * (row % 3), "dst": Decimal(row * row % 293)} for row in range(5000)]
    with open(tmp_path / "edges.avro", "wb") as file:
        fastavro.writer(file, schema, rows, codec=codec)
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "edges.parquet")
    if codec == "xz":
        assert '"xz"' in refusal(tmp_path / "edges.avro")
        return
    for kind in ["avro", "parquet"]:
        cliqueflow("run", tmp_path / f"edges.{kind}", "-o", tmp_path / kind)
    found, wanted = (sorted(pq.read_table(tmp_path / kind)["members"].to_pylist()) for kind in ["avro", "parquet"])
    assert found == wanted and len(found) > 1000
