"""Nodes, places and streets as they are typed on the command line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from kspwlo.area import Area, edges_in
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Edge, Network, NodeId
from kspwlo.readers.text.assignments import read_assignment

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*"
_PLACE = re.compile(rf"\(?{_NUMBER},{_NUMBER}\)?")


def typed_ends(network: Network, flag: str, texts: list[str], max_distance: float) -> list[NodeId]:
    """Each text is a node, a place, or a file of places."""
    ends: list[NodeId] = []
    for text in texts:
        if text not in network and (is_area_file(text) or text.lower().endswith(".csv")):
            with _blamed_on(flag):
                ends += network.at(text, max_distance=max_distance)
        else:
            ends.append(typed_node(network, flag, text, max_distance))
    return ends


def typed_node(network: Network, flag: str, text: str, max_distance: float) -> NodeId:
    from kspwlo.batch.pairs import spelt_node

    place = _place(network, text)
    node = spelt_node(network, text, (lambda: None) if place else None)
    if node in network:
        return node
    if place is None:
        examples = ", ".join(show(known) for known in network.nodes[:3])
        advice = "; write a place as lat,lon" if network.crs else ""
        raise KspwloError(f"{flag}: no node {show(text)} in {network.name}. Its ids look like {examples}{advice}.")
    with _blamed_on(flag):
        return network.at(**place, max_distance=max_distance)


def typed_street(network: Network, flag: str, text: str, max_distance: float) -> list[Edge]:
    """A whole street by its name, or one stretch by a place. Of a divided road, all carriageways.

    COLUMN=VALUE stands for exactly the edges with that value.
    """
    from kspwlo.geo.snapping import snap
    from kspwlo.streets import find_streets, select, whole_road

    with _blamed_on(flag):
        if place := _place(network, text):
            nearest = snap(network, **place, max_distance=max_distance, any_street=True)
            return whole_road(network, network.edge(nearest.edge), nearest.share)
        if (given := read_assignment(text)) and text not in network.text.get("name", ()):
            column, value = given.name, given.text.strip()
            if column not in (columns := [*network.text, *network.columns]):
                raise unknown_choice("column", column, columns, f"{network.name} has")
            wanted: dict[str, Any] = {column: given.value if isinstance(given.value, bool) else value}
            if not (selected := select(network, **wanted)):
                raise KspwloError(f"No street of {network.name} has the {column} {show(value)}.")
            return selected
        found = find_streets(network, text)
        edges = [edge for street in found if street.name.casefold() == text.casefold() for edge in street.edges]
        if not edges:
            raise unknown_choice("street", text, [street.name for street in found], "Similar names")
        return list(dict.fromkeys(part for edge in edges for part in whole_road(network, edge)))


def is_area_file(text: str) -> bool:
    from kspwlo.readers.map_files import SUFFIXES

    return text.lower().endswith((*SUFFIXES, ".zip"))


def typed_area(network: Network, flag: str, text: str, spare_bridges: bool) -> Area:
    from kspwlo.readers.map_files import read_polygons_for

    with _blamed_on(flag):
        name, polygons = read_polygons_for(network, Path(text).expanduser())
        area = Area(polygons, name=name)
        if not len(edges_in(network, area)):
            raise KspwloError(f"No street of {network.name} runs through {text}. Check its place and its CRS.")
        return replace(area, spare_bridges=spare_bridges)


def _place(network: Network, text: str) -> dict[str, Any] | None:
    """Numbers too large for degrees are in the network's own CRS."""
    if not (place := _PLACE.fullmatch(text.replace("−", "-"))):
        return None
    numbers = [float(number) for number in place.groups()]
    in_degrees = network.crs and max(map(abs, numbers)) <= 360
    return dict(zip(("lat", "lon") if in_degrees else ("x", "y"), numbers, strict=True))


@contextmanager
def _blamed_on(flag: str) -> Iterator[None]:
    try:
        yield
    except KspwloError as error:
        raise error.within(flag) from None
