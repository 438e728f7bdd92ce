"""Closed or slowed edges in words. A street goes by its bare name only if all of it is changed."""

import numpy as np

from kspwlo.display.closures import are_few, places
from kspwlo.geo.carriageways import is_ramp, tag_values
from kspwlo.geo.street_width import beside, is_side_line
from kspwlo.geo.twins import street_numbers
from kspwlo.network import Network


def changed_streets(network: Network, listed: list[int], changed: list[int]) -> list[tuple[str, int]]:
    """What to call each street among `listed`, and in how many places it is changed.

    `changed` holds `listed` and the edges that are changed with a whole kind of road.
    """
    by_place = are_few(network, listed)
    if by_place:
        edges = [_named_by(network, place) for place in places(network, listed)]
    else:
        edges = list(dict(zip(street_numbers(network, np.array(listed)).tolist(), listed, strict=True)).values())
    if "name" not in network.text:
        return [("{} – {}".format(*network.edge(edge)), 1) for edge in edges]
    by_name: dict[str, list[int]] = {}
    for edge in edges:
        by_name.setdefault(network.text["name"][edge] or _kind_of(network, edge), []).append(edge)
    is_changed = np.zeros(network.edge_count, np.bool_)
    is_changed[changed] = True
    partly_open = set(network.text["name"][~is_changed])
    partly_open |= {name for joined in partly_open for name in joined.split(" / ")}
    found = []
    for name, own in by_name.items():
        if not network.text["name"][own[0]]:
            found.append((name, len(own)))
        elif partly_open.isdisjoint(name.split(" / ")) and not (
            by_place and any(not is_changed[beside(network, edge, 0.5)].all() for edge in own)
        ):
            found.append((name, 1))
        elif len(own) == 1 and is_ramp(tag_values(network, "highway", own[0])):
            found.append((f"A ramp of {name}", 1))
        else:
            found.append((f"Part of {name}", len(own)))
    return found


def _named_by(network: Network, place: list[int]) -> int:
    """The road gives a place its name, though its pavement was clicked."""
    names = network.text.get("name")
    return min(place, key=lambda edge: (is_side_line(network, edge), names is None or not names[edge]))


def _kind_of(network: Network, edge: int) -> str:
    return "A ramp" if is_ramp(tag_values(network, "highway", edge)) else "Unnamed street"
