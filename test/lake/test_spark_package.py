"""The manual's code searches a graph for each key in Spark."""

import re
from pathlib import Path

from delta_suite import MONDAY, TUESDAY, cliques_in, random_edges

MANUAL = Path(__file__).parents[2] / "docs/python.md"


def test_apply_in_arrow_gives_the_cliques_of_each_key(spark):
    (code,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    edges = random_edges(1, MONDAY, TUESDAY)
    names = {"__name__": "__main__", "edges": spark.createDataFrame(edges, "day date, src long, dst long").repartition(3)}
    exec(code, names)
    assert sorted((str(row.day), row.members) for row in names["cliques"].collect()) == cliques_in(edges)
