"""Starts Kafka, PostgreSQL, Kafka Connect and a schema registry on loopback."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return str(listener.getsockname()[1])


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    script, folder, port = ROOT / "test/broker/broker.sh", tmp_path_factory.mktemp("broker"), free_port()
    subprocess.run([script, "start", folder, port, free_port()], check=True)
    yield f"127.0.0.1:{port}"
    subprocess.run([script, "stop", folder], check=True)


class Postgres:
    def __init__(self):
        versions = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        assert versions, "PostgreSQL is missing; on Debian, install the package postgresql"
        self.programs, self.port, self.folder = versions[-1].parent, free_port(), tempfile.mkdtemp()
        self.user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
        if self.user:
            shutil.chown(self.folder, self.user)

    def run(self, program, *arguments, text=None):
        command = [self.programs / program, *arguments]
        return subprocess.run(
            command, input=text, user=self.user, cwd=self.folder, check=True, text=True, stdout=subprocess.PIPE
        ).stdout

    def sql(self, text):
        address = ["-h", "127.0.0.1", "-p", self.port, "-U", "postgres"]
        return self.run("psql", *address, "-XqAt", "-v", "ON_ERROR_STOP=1", text=text)


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    server.run("initdb", "-D", "data", "-U", "postgres", "-A", "trust", "--no-sync")
    options = f"-p {server.port} -h 127.0.0.1 -k {server.folder} -c wal_level=logical"
    server.run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", options)
    yield server
    server.run("pg_ctl", "stop", "-D", "data", "-m", "immediate")
    shutil.rmtree(server.folder)


@pytest.fixture(scope="session")
def start_connect(broker, postgres, tmp_path_factory):
    """Gives a function that starts a worker, with a Debezium connector for each name and its settings."""
    folder, workers = tmp_path_factory.mktemp("connect"), []

    def properties(name, settings):
        path = folder / f"{name}.properties"
        path.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        return path

    def start(connectors):
        worker = {
            "bootstrap.servers": broker,
            "listeners": f"http://127.0.0.1:{free_port()}",
            "key.converter": "org.apache.kafka.connect.json.JsonConverter",
            "value.converter": "org.apache.kafka.connect.json.JsonConverter",
            "offset.storage.file.filename": folder / "offsets",
            "plugin.discovery": "service_load",
        }
        files = [properties("worker", worker)]
        for name, settings in connectors.items():
            common = {
                "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
                "plugin.name": "pgoutput",
                "database.hostname": "127.0.0.1",
                "database.port": postgres.port,
                "database.user": "postgres",
                "database.dbname": "postgres",
            }
            names = dict.fromkeys(["name", "topic.prefix", "slot.name", "publication.name"], name)
            files.append(properties(name, common | names | settings))
        java = ["java", "-Xmx1g", "-XX:+UseSerialGC", "-cp", f"{ROOT}/.tools/cdc/jars/*"]
        workers.append(subprocess.Popen([*java, "org.apache.kafka.connect.cli.ConnectStandalone", *files]))

    yield start
    for worker in workers:
        worker.kill()
        worker.wait()


class Registry(BaseHTTPRequestHandler):
    """Has the two routes of Confluent's registry that a producer and a consumer need."""

    def do_POST(self):
        schema = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["schema"]
        if schema not in self.server.schemas:
            self.server.schemas.append(schema)
        self.answer(200, {"id": self.server.schemas.index(schema) + 1})

    def do_GET(self):
        if self.path.startswith("/schemas/ids/"):
            self.answer(200, {"schema": self.server.schemas[int(self.path.split("/")[-1]) - 1]})
        else:
            self.answer(404, {"error_code": 404, "message": "HTTP 404 Not Found"})

    def answer(self, status, fields):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(fields).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def registry():
    server = ThreadingHTTPServer(("127.0.0.1", 0), Registry)
    server.schemas = []
    threading.Thread(target=server.serve_forever).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
