"""The package's child process ends when it should, and an answer that is not whole never passes for one."""

import gc
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait

import cliqueflow
import networkx as nx
import pyarrow as pa
import pytest

# It has 3^40 cliques, so no listing of them ends, or fits in memory.
ENDLESS = nx.complete_multipartite_graph(*[3] * 40)


def children(parent):
    table = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,comm="], capture_output=True, text=True, check=True).stdout
    rows = [line.split(maxsplit=2) for line in table.splitlines()]
    return [int(pid) for pid, ppid, name in rows if int(ppid) == parent and name.endswith("cliqueflow")]


@pytest.fixture(autouse=True)
def no_collector():
    """The process must end with the last reference, and not with a later collection."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("how", ["drop", "close", "break", "drop a reader", "drop an unread reader"])
def test_letting_go_of_the_rows_ends_the_process(how):
    rows = cliqueflow.find_cliques(ENDLESS)
    if "reader" in how:
        rows = rows.to_reader()
    if how != "drop an unread reader":
        next(rows)
    assert len(children(os.getpid())) == 1
    if how == "close":
        rows.close()
    else:
        del rows
    if how == "break":
        for _ in cliqueflow.find_cliques(ENDLESS):
            break
    assert children(os.getpid()) == []


def test_a_process_that_is_killed_is_an_error():
    rows = cliqueflow.find_cliques(ENDLESS)
    next(rows)
    os.kill(*children(os.getpid()), signal.SIGKILL)
    with pytest.raises(cliqueflow.Error, match="killed by signal 9"):
        for _ in rows:
            pass
    with pytest.raises(cliqueflow.Error, match="has failed"):
        list(rows)


def test_close_ends_the_readers_too():
    with cliqueflow.find_cliques(ENDLESS) as rows:
        reader = rows.to_reader()
        reader.read_next_batch()
    assert children(os.getpid()) == []
    with pytest.raises(cliqueflow.Error, match="was closed"):
        reader.read_all()


def test_another_thread_can_close_a_search():
    rows = cliqueflow.vertices(nx.gnp_random_graph(500, 0.9, seed=1))
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(list, rows)
        while not wait([reading], timeout=0.2).done:  # The first call may come before the process is there.
            if children(os.getpid()):
                rows.close()
    with pytest.raises(cliqueflow.Error, match="was closed"):
        reading.result()
    assert children(os.getpid()) == []


def test_the_process_does_not_outlive_a_python_that_is_killed():
    script = "import cliqueflow, networkx as nx; cliqueflow.count(nx.gnp_random_graph(500, 0.9, seed=1))"
    with subprocess.Popen([sys.executable, "-c", script]) as python:
        while not (started := children(python.pid)) and python.poll() is None:
            time.sleep(0.05)
        time.sleep(0.5)  # It then has its edges.
        python.kill()
    for _ in range(300):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(started[0])], capture_output=True, text=True).stdout
        if state.strip()[:1] in ("", "Z"):
            return
        time.sleep(0.1)
    os.kill(started[0], signal.SIGKILL)
    pytest.fail("it is still running")


def test_edges_that_fail_midway_give_no_answer():
    batch = pa.record_batch({"src": [1], "dst": [2]})

    def batches():
        yield batch
        raise RuntimeError("the database went away")

    rows = cliqueflow.find_cliques(pa.RecordBatchReader.from_batches(batch.schema, batches()))
    with pytest.raises(Exception, match="the database went away"):
        next(rows)
    assert children(os.getpid()) == []
    with pytest.raises(cliqueflow.OptionsError, match="an earlier search has read them"):
        rows.to_arrow()


def test_a_fork_that_exits_leaves_the_process_alone():
    script = """
import os, sys, cliqueflow, networkx as nx
rows = cliqueflow.find_cliques(nx.complete_multipartite_graph(*[3] * 11))
next(rows)
if os.fork() == 0:
    sys.exit()
os.wait()
print(1 + sum(1 for _ in rows))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == f"{3**11}\n"


@pytest.mark.parametrize(
    "call", ["cliqueflow.count(hard)", "list(cliqueflow.vertices(hard))", "cliqueflow.find_cliques(hard, min_size=90).to_arrow()"]
)
def test_an_interrupt_ends_the_process(call):
    """The signal goes to Python alone, which lives on as it does in a notebook."""
    script = f"""
import signal, cliqueflow, networkx as nx
signal.signal(signal.SIGINT, signal.default_int_handler)
hard = nx.gnp_random_graph(1000, 0.9, seed=1)
try:
    {call}
except KeyboardInterrupt as kept:
    print("interrupted", flush=True)
    input()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as python:
        while not children(python.pid) and python.poll() is None:
            time.sleep(0.05)
        time.sleep(0.5)  # It is then most likely waiting for rows. Any other moment must do too.
        python.send_signal(signal.SIGINT)
        assert python.stdout.readline() == "interrupted\n"
        assert children(python.pid) == []
        python.communicate("\n")
