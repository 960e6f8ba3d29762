"""Placing a graph in rows, so that drawing one needs no Graphviz. Links that carry one topic share a lane."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

_GAP, _SWEEPS = 14, 8


class Link(NamedTuple):
    start: str
    end: str
    label: str


class GraphRows(NamedTuple):
    """Each place is the x of a middle, and a row."""

    places: dict[str, tuple[float, int]]
    routes: dict[Link, list[tuple[float, int]]]
    width: float


def lay_out(widths: Mapping[str, float], links: Sequence[Link]) -> GraphRows:
    import networkx

    graph: networkx.DiGraph[Hashable] = networkx.DiGraph()
    graph.add_nodes_from(widths)
    graph.add_edges_from((link.start, link.end) for link in links)
    rows = [list(row) for row in networkx.topological_generations(graph)]
    row_of = {item: number for number, row in enumerate(rows) for item in row}
    graph.remove_edges_from(list(graph.edges))
    paths: dict[Link, list[Hashable]] = {}
    for link in links:
        lane = [(link.start, link.label, row) for row in range(row_of[link.start] + 1, row_of[link.end])]
        for stop in (stop for stop in lane if stop not in row_of):
            row_of[stop] = stop[2]
            rows[stop[2]].append(stop)
        paths[link] = [link.start, *lane, link.end]
        graph.add_edges_from(itertools.pairwise(paths[link]))

    def width(item: Hashable) -> float:
        return widths[item] if isinstance(item, str) else 0

    # Down and up in turn, each row is ordered by where its neighbours are, then packed around them.
    x: dict[Hashable, float] = dict.fromkeys(row_of, 0.0)
    for sweep in range(_SWEEPS + 1):
        neighbours = graph.successors if sweep % 2 else graph.predecessors
        for row in rows[:: -1 if sweep % 2 else 1]:
            wish = {item: fmean([x[other] for other in neighbours(item)] or [x[item]]) for item in row}
            row.sort(key=wish.__getitem__)
            edges = itertools.accumulate((width(item) + _GAP for item in row), initial=0.0)
            packed = {item: edge + width(item) / 2 for item, edge in zip(row, edges, strict=False)}
            shift = fmean(wish.values()) - fmean(packed.values())
            x |= {item: place + shift for item, place in packed.items()}
    left = min(x[item] - width(item) / 2 for item in x)

    def along(box: str, ends: list[Hashable], end: Hashable) -> float:
        return x[box] - left + widths[box] * ((ends.index(end) + 1) / (len(ends) + 1) - 0.5)

    routes = {}
    for link, path in paths.items():
        leaving: list[Hashable] = list(dict.fromkeys(other.label for other in links if other.start == link.start))
        arriving: list[Hashable] = [
            *sorted((other for other in links if other.end == link.end), key=lambda other: x[paths[other][-2]])
        ]
        xs = [
            along(link.start, leaving, link.label),
            *(x[stop] - left for stop in path[1:-1]),
            along(link.end, arriving, link),
        ]
        routes[link] = list(zip(xs, map(row_of.__getitem__, path), strict=True))
    places = {name: (x[name] - left, row_of[name]) for name in widths}
    return GraphRows(places, routes, max(x[item] + width(item) / 2 for item in x) - left)
