"""Draws docs/example.svg, the picture of the manual's worked example."""

import json
import subprocess
from collections import Counter

import networkx as nx
from measure import BINARY, ROOT
from scipy.spatial import ConvexHull

WIDTH, HEIGHT, MARGIN = 960, 760, 60
# These stay apart for readers who confuse red and green.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7"]

Point = tuple[int, int]


def find_communities(graph: nx.Graph) -> list[list[str]]:
    edges = "source,target\n" + "".join(f"{u},{v}\n" for u, v in graph.edges)
    command = [str(BINARY), "communities", "-", "-k", "6", "--quiet"]
    lines = subprocess.run(command, input=edges, capture_output=True, text=True, check=True).stdout.splitlines()
    return sorted(json.loads(line)["members"] for line in lines)


def lay_out(graph: nx.Graph, communities: list[list[str]]) -> dict[str, Point]:
    """Makes the edges of busy vertices long, which leaves room for names, and those between communities longer still."""
    for u, v, edge in graph.edges(data=True):
        homes = [{i for i, members in enumerate(communities) if name in members} for name in (u, v)]
        is_between = all(homes) and homes[0].isdisjoint(homes[1])
        edge["length"] = (1 + 0.7 * min(graph.degree[u], graph.degree[v]) ** 0.6) * (3 if is_between else 1)
    places = nx.kamada_kawai_layout(graph, weight="length")

    def scaled(axis: int, length: int) -> dict[str, int]:
        low, high = min(p[axis] for p in places.values()), max(p[axis] for p in places.values())
        return {name: round(MARGIN + (p[axis] - low) / (high - low) * (length - 2 * MARGIN)) for name, p in places.items()}

    xs, ys = scaled(0, WIDTH), scaled(1, HEIGHT)
    return {name: (xs[name], ys[name]) for name in graph}


def outline(points: list[Point], colour: str) -> str:
    corners = " ".join(f"{points[i][0]},{points[i][1]}" for i in ConvexHull(points).vertices)
    paint = f'fill="{colour}" stroke="{colour}" stroke-width="26" stroke-linejoin="round" opacity="0.2"'
    return f'<polygon points="{corners}" {paint}/>'


def draw(graph: nx.Graph, communities: list[list[str]]) -> str:
    at = lay_out(graph, communities)
    memberships = Counter(name for members in communities for name in members)
    colour_of = {name: colour for members, colour in zip(communities, COLOURS, strict=True) for name in members}
    edges = "".join(f"M{at[u][0]} {at[u][1]}L{at[v][0]} {at[v][1]}" for u, v in graph.edges)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="11">',
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        *(outline([at[name] for name in members], colour) for members, colour in zip(communities, COLOURS, strict=True)),
        f'<path d="{edges}" stroke="#999" stroke-width="0.5"/>',
    ]
    for name, (x, y) in at.items():
        radius, colour = [(3, "#aaa"), (5, colour_of.get(name)), (7, "black")][memberships[name]]
        lines.append(f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{colour}"/>')
    for name, count in memberships.items():
        weight = "bold" if count > 1 else "normal"
        lines.append(f'<text x="{at[name][0]}" y="{at[name][1] - 9}" text-anchor="middle" font-weight="{weight}">{name}</text>')
    return "\n".join([*lines, "</svg>\n"])


if __name__ == "__main__":
    novel = nx.les_miserables_graph()
    (ROOT / "docs/example.svg").write_text(draw(novel, find_communities(novel)))
