"""Spark and cliqueflow agree on folders of plain Parquet."""

import shutil
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import unfinished_tables
from delta_suite import KEYS, MONDAY, TUESDAY, cliqueflow, cliques_in, edges_with_keys, our_cliques, random_edges
from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException


def test_only_the_committed_files_of_a_streaming_sink_are_read(spark, tmp_path):
    source, sink = tmp_path / "source", tmp_path / "the sink"
    source.mkdir()
    # One batch for each file. Spark compacts its log at the tenth.
    edges = random_edges(1, MONDAY, TUESDAY)
    for batch in range(12):
        pq.write_table(pa.Table.from_pylist(edges[batch::12]), source / f"{batch}.parquet")
    stream = spark.readStream.schema("day date, src long, dst long").option("maxFilesPerTrigger", 1).parquet(str(source))
    writer = stream.writeStream.trigger(availableNow=True).partitionBy("day")
    writer.start(str(sink), "parquet", checkpointLocation=str(tmp_path / "checkpoint")).awaitTermination()
    assert (sink / "_spark_metadata/9.compact").exists()
    pq.write_table(pa.table({"src": [50], "dst": [51]}), sink / f"day={MONDAY}/part-of-a-failed-batch.parquet")

    assert our_cliques(sink) == our_cliques(sink / "*/*.parquet") == cliques_in(edges)
    assert our_cliques(sink / f"day={MONDAY}") == cliques_in([edge for edge in edges if edge["day"] == MONDAY])
    assert our_cliques(shutil.move(sink, tmp_path / "moved")) == cliques_in(edges)


def test_a_timestamp_key_is_the_same_moment_in_another_zone(spark, tmp_path):
    _, edges = edges_with_keys(tmp_path, KEYS["timestamp"])
    cliqueflow("run", edges, "--key", "k", "-o", tmp_path / "cliques")
    rows = spark.read.parquet(str(tmp_path / "cliques")).selectExpr("members", "cast(k as timestamp) as k").orderBy("members")
    assert rows.toArrow()["k"].to_pylist() == KEYS["timestamp"].to_pylist()


# As in test_they_read_every_kind_of_page, which shows that pyarrow reads them right.
@pytest.mark.parametrize("shape", ["dense", "pairs"])
@pytest.mark.parametrize("flags", [["--ids"], ["--layout", "long", "--id-type", "string"]])
def test_it_reads_every_kind_of_page(spark, shape, flags, tmp_path):
    edges, table = tmp_path / "edges.parquet", tmp_path / "cliques"
    if shape == "dense":
        cliqueflow("generate", "er", "--vertices", 300, "--density", 25, "-o", edges)
    else:
        pq.write_table(pa.table({"src": range(0, 770_000, 7), "dst": range(1, 770_000, 7)}), edges)
    cliqueflow("run", edges, *flags, "--threads", 1, "-o", table)
    assert spark.read.parquet(str(table)).toArrow().to_pydict() == pq.read_table(table).to_pydict()


@pytest.mark.parametrize("leave_unfinished", unfinished_tables.UNFINISHED)
def test_it_fails_on_a_table_that_is_not_whole(spark, leave_unfinished, tmp_path):
    finish, table = leave_unfinished(tmp_path), str(tmp_path / "cliques")
    for reader in (spark.read, spark.read.schema("size int, k int")):
        with pytest.raises((PySparkException, Py4JJavaError), match=unfinished_tables.MARKER):
            reader.parquet(table).count()
    subprocess.run(finish, check=True)
    assert spark.read.parquet(table).count() == unfinished_tables.KEYS
