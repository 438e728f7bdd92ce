"""Closing, slowing and finding streets."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo import KspwloError, Network, streets
from kspwlo.display.closures import are_few, as_avoid, closures, places, road_kinds, width_of
from kspwlo.display.layout import Box
from kspwlo.errors import real_number, show, unknown_choice
from kspwlo.network import Edge
from kspwlo.network.core import MAX_WEIGHT
from kspwlo.network.lorry import check_lorry
from kspwlo.network.weights import EdgeName
from kspwlo.search.avoiding import as_edge_list
from kspwlo.search.rules import lorry_rules
from kspwlo_widgets.explorer.state import Camera, Snapshot, Store
from kspwlo_widgets.maps.frame import MapFrame

SURROUNDINGS = 0.004  # in world units: what the map shows round something that was found


def close_street(store: Store, edge: EdgeName, at: float = 0.5) -> None:
    state = store.now
    network = store.now.network
    road = streets.whole_road(network, edge, at)
    closed = [keyed for given in as_edge_list(state.avoid) for keyed in _with_keys(network, given)]
    if set(streets.both_ways(network, edge)) <= set(closed):
        opened = _changed_with(network, edge, state.closed.singles.tolist())
        store.change(avoid=tuple(edge for edge in closed if edge not in opened))
    else:
        store.change(avoid=(*closed, *(edge for edge in road if edge not in closed)))


def avoid_roads(store: Store, kind: str, avoided: bool = True) -> None:
    network = store.now.network
    known = road_kinds(network)
    if not known:
        raise KspwloError(f"{store.now.network.name} has no motorways, tolls or tunnels to avoid.")
    if not isinstance(kind, str) or kind not in known:
        raise unknown_choice("kind of road", kind, known, f"{store.now.network.name} has")
    closed = closures(network, as_edge_list(store.now.avoid))
    kinds = [name for name in known if (avoided if name == kind else name in closed.kinds)]
    if kinds != closed.kinds:
        store.change(avoid=tuple(as_avoid(network, closed._replace(kinds=kinds))))


def set_lorry(store: Store, asked: Any) -> None:
    """A city that knows no limits refuses it at once, so that the routes stay."""
    lorry = check_lorry(asked)
    if lorry:
        lorry_rules(store.now.network, lorry)
    store.change(lorry=lorry.as_dict() if lorry else {})


def slow_street(store: Store, edge: EdgeName, factor: float | None = None, at: float = 0.5) -> None:
    state = store.now
    network = store.now.network
    factor = real_number("factor", state.slow_factor if factor is None else factor, 0, MAX_WEIGHT)
    alike = [edge for edge, its_factor in state.factors.items() if its_factor == factor]
    if set(streets.both_ways(network, edge)) <= set(alike):
        restored = _changed_with(network, edge, streets.edge_numbers(network, alike).tolist())
        store.change(factors={edge: its_factor for edge, its_factor in state.factors.items() if edge not in restored})
    else:
        store.change(factors=state.factors | dict.fromkeys(streets.whole_road(network, edge, at), factor))


def reset_streets(store: Store) -> None:
    store.change(avoid=(), factors={}, areas=())


def find_street(store: Store, text: str) -> list[str]:
    found = streets.find_streets(store.now.network, text)
    if not found and text.strip():
        raise KspwloError(f"No street in {store.now.network.name} has a name like {show(text)}. Try a part of it.")
    light_street(store, found[0].name if found else "")
    return [street.name for street in found]


def light_street(store: Store, name: str, namesake: int = 0) -> None:
    """Light one of the separate streets that have exactly this name, and move the map to it."""
    store.change(lit_street=name, lit_namesake=namesake, search=store.now.search._replace(lit_edge=None))
    edges = store.now.lit_street_edges
    if len(edges):
        box = Box.around(MapFrame.of(store.now.network).shapes.take(edges).points)
        store.change(camera=Camera(box.grown(SURROUNDINGS)))


def _with_keys(network: Network, edge: Any) -> list[Any]:
    """An edge that has its key stays the same object, since one from `closed_to` remembers its lorry."""
    numbers = network.find_edges(edge)
    return [edge] if len(edge) == 3 else [network.edge(number) for number in numbers]


def _changed_with(network: Network, edge: EdgeName, changed: list[int]) -> set[Edge]:
    """The street of `edge`, and the rest of its place among `changed`. What another place needs stays as it is."""
    street = set(streets.edge_numbers(network, streets.both_ways(network, edge)).tolist())
    found: set[int] = set()
    if not are_few(network, changed):  # A road closed from end to end opens in pieces.
        found = width_of(network, network.find_edges(edge)[0]).intersection(changed)
    else:
        needed: set[int] = set()
        for place in places(network, changed):
            if street.isdisjoint(place):
                needed |= width_of(network, place[0])
            else:
                found.update(place)
        found -= needed
    return {network.edge(number) for number in street | found}


def numbers_of(state: Snapshot, edges: Any) -> NDArray[np.intp]:
    try:
        return streets.edge_numbers(state.network, as_edge_list(edges))
    except KspwloError:
        return np.zeros(0, np.intp)  # the status line says what is wrong
