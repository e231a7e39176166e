"""Plain tables that are not whole, for the tests of their readers."""

import subprocess
from pathlib import Path

COMMAND = Path(__file__).parents[2] / "bin/cliqueflow"
KEYS = 300
MARKER = "UNFINISHED-TABLE"


def job(folder, other_end, *flags):
    """Returns a command that gives each key one clique."""
    edges = folder / "edges.csv"
    edges.write_text("src,dst,k\n" + "".join(f"1,{other_end},{key}\n" for key in range(KEYS)))
    return [COMMAND, "run", edges, "--key", "k", "--quiet", "-o", folder / "cliques", *flags]


def one_shard_of_two(folder):
    """Returns the command that makes the table whole, as the next function does."""
    subprocess.run(job(folder, 2, "--shard", "0/2"), check=True)
    return job(folder, 2, "--shard", "1/2")


def killed_while_replacing(folder):
    table = folder / "cliques"
    subprocess.run(job(folder, 2), check=True)
    for other_end in range(3, 30):  # A job may be too quick for the kill.
        command = job(folder, other_end, "--overwrite")
        with subprocess.Popen(command) as writer:
            while writer.poll() is None and len(list(table.glob("k=0/part-*.parquet"))) < 2:
                pass
            writer.kill()
        if len(list(table.glob("*/part-*.parquet"))) > KEYS:
            return command
        subprocess.run(command, check=True)
    raise AssertionError("no job was killed while old files lay beside new ones")


UNFINISHED = [one_shard_of_two, killed_while_replacing]
