"""Observed paths that list every OpenStreetMap node, as map matchers do. The network keeps only the junctions."""

from collections.abc import Sequence
from typing import Any

from kspwlo.batch.pairs import spelt_node
from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.readers.osm.tags import ATTRIBUTION


def between_junctions(network: Network, steps: Sequence[Any]) -> tuple[list[Any], bool]:
    """The steps, with those from bend to bend joined; and whether a part of a street was dropped at either end.

    The bends' ids are not kept, so an unknown id counts as one if a street with enough bends joins its neighbours.
    """
    if ATTRIBUTION not in network.attribution or not network.has_coordinates:
        return list(steps), False
    ends = [(spelt_node(network, step[0]), spelt_node(network, step[1])) for step in steps]
    leaving = [place for place, (u, _) in enumerate(ends) if not _may_be_bend(network, u)]
    arriving = [place for place, (_, v) in enumerate(ends) if not _may_be_bend(network, v)]
    if not leaving or not arriving or leaving[0] > arriving[-1]:
        return list(steps), False
    joined, start = [], leaving[0]
    for place in range(leaving[0], arriving[-1] + 1):
        if place > start and ends[place][0] != ends[place - 1][1]:
            raise KspwloError(f"The path has a gap after node {show(ends[place - 1][1])}.")
        if not _may_be_bend(network, ends[place][1]):
            joined.append(steps[place] if place == start else _street_through(network, ends[start : place + 1]))
            start = place + 1
    return joined, leaving[0] > 0 or arriving[-1] < len(steps) - 1


def _may_be_bend(network: Network, node: Any) -> bool:
    return node not in network and str(node).isdecimal()


def _street_through(network: Network, steps: list[tuple[Any, Any]]) -> tuple[Any, ...]:
    """`(u, v)`, with the key if the number of bends tells parallel streets apart."""
    (u, bend), v, listed = steps[0], steps[-1][1], len(steps) - 1
    tail, head, start = network.index_of(u), network.index_of(v), network.shapes.start
    leaving = range(network.forward.start[tail], network.forward.start[tail + 1])
    bends = {edge: start[edge + 1] - start[edge] - 2 for edge in leaving if network.head[edge] == head}
    fitting = [edge for edge in bends if bends[edge] >= listed]
    if not fitting:
        raise KspwloError(
            f"No node {show(bend)} in {network.name}, and no street from {show(u)} to {show(v)} has enough bends for "
            "it to be one. Match the path on the same map data."
        )
    fitting = [edge for edge in fitting if bends[edge] == listed] or fitting
    return network.edge(fitting[0]) if len(fitting) == 1 and len(bends) > 1 else (u, v)
