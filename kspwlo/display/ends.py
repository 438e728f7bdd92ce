"""The ends and stops of a trip, as figures, files and the page name them."""

from collections.abc import Iterable
from typing import NamedTuple

from kspwlo.display.captions import printable
from kspwlo.network import NodeId
from kspwlo.result import Result
from kspwlo.route import Route
from kspwlo.spot import Spot

MOST_NUMBERED = 12  # per end. More are a district.


class TripPoint(NamedTuple):
    """`label` is such as "A", "B2" or "S1". In a district, only the nodes where routes start or end have one."""

    role: str
    node: NodeId
    label: str


def trip_points(results: Iterable[Result]) -> list[TripPoint]:
    """Every source, stop and target, once."""
    points = []
    for result in results:
        query = result.query
        used = {node for route in result.routes for node in (route.source, route.target)}
        points += _of_end("source", "A", query.sources, used)
        points += [TripPoint("stop", node, f"S{number}") for number, node in enumerate(query.via, 1)]
        points += _of_end("target", "B", query.targets, used)
    return list(dict.fromkeys(points))


def _of_end(role: str, letter: str, nodes: list[NodeId], used: set[NodeId]) -> list[TripPoint]:
    if len(nodes) > MOST_NUMBERED:
        return [TripPoint(role, node, letter if node in used else "") for node in nodes]
    return [TripPoint(role, node, end_label(letter, nodes, node)) for node in nodes]


def end_label(letter: str, nodes: list[NodeId], node: NodeId) -> str:
    return letter if len(nodes) == 1 else f"{letter}{nodes.index(node) + 1}"


def ends_joined(route: Route, by_label: bool = True) -> str:
    """Such as "from A2 to B1", naming only an end that has several nodes. A district's node goes by its id."""
    said = []
    for word, letter, nodes, node in (
        ("from", "A", route.query.sources, route.source),
        ("to", "B", route.query.targets, route.target),
    ):
        if len(nodes) > 1:
            is_numbered = by_label and len(nodes) <= MOST_NUMBERED
            name = str(node) if isinstance(node, Spot) else f"node {printable(node, 40)}"
            said.append(f"{word} {end_label(letter, nodes, node) if is_numbered else name}")
    return " ".join(said)
