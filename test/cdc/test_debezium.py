"""A watch of Debezium's topic must end with the cliques of the table as it then is."""

import json
import random
import subprocess
import time

import networkx
import pytest
from avro_relay import Encoder
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from conftest import ROOT

CONNECTORS = {
    "whole": {},
    "flat": {"transforms": "flatten", "transforms.flatten.type": "io.debezium.transforms.ExtractNewRecordState"},
    "rewritten": {
        "transforms": "flatten",
        "transforms.flatten.type": "io.debezium.transforms.ExtractNewRecordState",
        "transforms.flatten.delete.tombstone.handling.mode": "rewrite",
    },
}
# Only the first table lets two rows hold one edge. In the last, the edge is the primary key.
TABLES = {
    "by_default": "(id serial primary key, src bigint, dst bigint, note text)",
    "by_full": "(id serial primary key, src numeric(9, 0), dst numeric, note text, unique (src, dst))",
    "by_edge": "(id serial, src int, dst int, note text, primary key (src, dst))",
}
CASES = [
    (connector, table, identity, encoding)
    for connector in CONNECTORS
    for table in TABLES
    for identity in ("key", "edge")
    for encoding in ("json", "avro")
    if identity == "key" or table == "by_edge" or (connector, table) == ("whole", "by_full")
]
# An edge that only the last statement of a round inserts.
LAST = 1000


def eventually(what, holds):
    deadline = time.monotonic() + 180  # It only ends a test that hangs.
    while not holds():
        assert time.monotonic() < deadline, f"never happened: {what}"
        time.sleep(0.05)


def statements(table, chance, number):
    for _ in range(200):
        src, dst = sorted(chance.sample(range(1, 17), 2))
        row = f"id = (select id from {table} order by md5(id || '{chance.random()}') limit 1)"
        is_new = "true" if table == "by_default" else f"not exists (select from {table} where src = {src} and dst = {dst})"
        insert = f"insert into {table} (src, dst) select {src}, {dst} where {is_new};"
        move = f"update {table} set src = {src}, dst = {dst} where {row} and {is_new};"
        touch = f"update {table} set note = '{src}' where {row};"
        yield chance.choice([insert, insert, insert, move, touch, f"delete from {table} where {row};"])
    yield f"insert into {table} (src, dst, note) values ({LAST}, {LAST + 1 + number}, 'end of round {number}');"


class Pipeline:
    def __init__(self, broker, postgres, registry, folder):
        self.broker, self.postgres, self.registry, self.folder = broker, postgres, registry, folder
        self.chance, self.encoder, self.rounds = random.Random(1), Encoder(registry), 0
        self.producer = Producer({"bootstrap.servers": broker})
        self.consumer = Consumer({"bootstrap.servers": broker, "group.id": "relay", "enable.auto.commit": False})
        self.topics = [f"{connector}.public.{table}" for connector in CONNECTORS for table in TABLES]
        names = self.topics + [f"{topic}.avro" for topic in self.topics]
        admin = AdminClient({"bootstrap.servers": broker})
        for creation in admin.create_topics([NewTopic(name, 1) for name in names]).values():
            creation.result()
        self.consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING) for topic in self.topics])
        self.ends, self.watches = dict.fromkeys(self.topics, 0), {}

    def change_tables(self):
        self.rounds += 1
        self.postgres.sql("\n".join(line for table in TABLES for line in statements(table, self.chance, self.rounds)))

    def relay(self):
        """Copies all of the round's messages as Avro."""
        unfinished = set(self.topics)

        def copy_some():
            for message in self.consumer.consume(1000, 0.1):
                assert message.error() is None
                topic = message.topic()
                key, value = (
                    self.encoder.encode(topic, "key", message.key()),
                    self.encoder.encode(topic, "value", message.value()),
                )
                self.producer.produce(f"{topic}.avro", value, key)
                self.ends[topic] += 1
                if f"end of round {self.rounds}".encode() in (message.value() or b""):
                    unfinished.discard(topic)
            return not unfinished

        eventually(f"the end of round {self.rounds}", copy_some)
        assert self.producer.flush(60) == 0

    def file(self, case, kind):
        return self.folder / f"{'-'.join(case)}.{kind}"

    def start_watch(self, case):
        connector, table, identity, encoding = case
        topic = f"kafka://{self.broker}/{connector}.public.{table}" + (".avro" if encoding == "avro" else "")
        flags = ["--identity", identity, "--state", self.file(case, "state"), "--interval", "200ms", "--json"]
        flags += ["--schema-registry", self.registry] if encoding == "avro" else []
        with self.file(case, "rows").open("a") as rows, self.file(case, "log").open("a") as log:
            self.watches[case] = subprocess.Popen([ROOT / "bin/cliqueflow", "watch", topic, *flags], stdout=rows, stderr=log)

    def kill_watches(self):
        for watch in self.watches.values():
            watch.kill()
            watch.wait()

    def cliques_of_watch(self, case):
        def has_caught_up():
            log = self.file(case, "log").read_text()
            assert self.watches[case].poll() is None, log
            return f'"offsets":{{"0":{self.ends[f"{case[0]}.public.{case[1]}"]}}}' in log

        eventually(f"the last epoch of {case}", has_caught_up)
        last_ops = {tuple(row["members"]): row["op"] for row in map(json.loads, self.file(case, "rows").read_text().splitlines())}
        return {members for members, op in last_ops.items() if op == "insert"}

    def cliques_of_table(self, table):
        rows = self.postgres.sql(f"select src, dst from {table}").split()
        graph = networkx.Graph([tuple(map(int, row.split("|"))) for row in rows])
        return {tuple(sorted(clique)) for clique in networkx.find_cliques(graph)}


@pytest.fixture(scope="module")
def pipeline(broker, postgres, registry, start_connect, tmp_path_factory):
    """Debezium reads the first round as a snapshot, and the others from the log."""
    p = Pipeline(broker, postgres, registry, tmp_path_factory.mktemp("watches"))
    postgres.sql("".join(f"create table {name} {columns};" for name, columns in TABLES.items()))
    postgres.sql("alter table by_full replica identity full")
    p.change_tables()
    start_connect(CONNECTORS)
    p.relay()
    try:
        for change in ["add column seen timestamptz default now()", "alter column src type bigint"]:
            for case in CASES:
                p.start_watch(case)
            p.change_tables()
            postgres.sql("".join(f"alter table {table} {change};" for table in TABLES))
            p.relay()
            p.kill_watches()
        for case in CASES:
            p.start_watch(case)
        p.change_tables()
        p.relay()
        yield p
    finally:
        p.kill_watches()


@pytest.mark.parametrize("case", CASES, ids="-".join)
def test_a_watch_ends_with_the_cliques_of_the_table(pipeline, case):
    want = pipeline.cliques_of_table(case[1])
    assert len(want) > 4
    assert pipeline.cliques_of_watch(case) == want


@pytest.mark.parametrize("suffix", ["", ".avro"])
def test_a_table_with_no_old_rows_needs_its_keys(pipeline, suffix):
    command = [ROOT / "bin/cliqueflow", "count", f"kafka://{pipeline.broker}/whole.public.by_default{suffix}"]
    ended = subprocess.run([*command, "--schema-registry", pipeline.registry], capture_output=True, text=True)
    assert ended.returncode == 65
    assert "--identity key" in ended.stderr
