"""Maximal cliques, their communities, and figures for each vertex.

Each function runs the cliqueflow program, and passes Arrow to and from it through pipes.
"""

from cliqueflow._errors import CliqueflowWarning, Error, InputError, OptionsError
from cliqueflow._functions import communities, count, find_cliques, vertices
from cliqueflow._options import CliqueOptions, Options
from cliqueflow._results import Results
from cliqueflow._rows import Community, Count, KeyedClique, Vertex

__all__ = [
    "CliqueOptions",
    "CliqueflowWarning",
    "Community",
    "Count",
    "Error",
    "InputError",
    "KeyedClique",
    "Options",
    "OptionsError",
    "Results",
    "Vertex",
    "communities",
    "count",
    "find_cliques",
    "vertices",
]
