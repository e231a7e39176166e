"""Describes the backend. NetworkX loads this at every import, so it stands apart from the package and from pyarrow."""

from typing import Any


def describe() -> dict[str, Any]:
    return {
        "backend_name": "cliqueflow",
        "project": "cliqueflow",
        "package": "cliqueflow",
        "short_summary": "Maximal cliques on all cores.",
        "functions": {
            "find_cliques": {},
            "k_clique_communities": {"additional_docs": "A call with ``cliques`` is left to NetworkX."},
        },
    }
