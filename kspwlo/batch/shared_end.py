"""An end that all pairs of a batch share, such as the shelters of an evacuation, with a name for each of its places."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from kspwlo.analysis.end_remarks import End, by_role, closures_at_ends, describe_areas, out_of_reach
from kspwlo.errors import KspwloError, Reason, show, warn
from kspwlo.files.delimited import header_key
from kspwlo.files.table import Table
from kspwlo.network import Network, NodeId
from kspwlo.network.cut_network import CutNetwork
from kspwlo.network.gazetteer import has_names
from kspwlo.network.layers import places_of
from kspwlo.network.naming import is_name, spot_named
from kspwlo.network.spot import Spot
from kspwlo.result import Result
from kspwlo.search.options import Query, check_node, end_to_json, nodes_of
from kspwlo.search.route import Route
from kspwlo.search.solving import check_query

_NAME_WORDS = ("name", "label", "title", "shelter")
_MOST_NAMED = 10


class SharedEnd(NamedTuple):
    role: str  # "source" or "target"
    places: list[NodeId]
    names: dict[Hashable, str]  # by each place's `_key`

    @property
    def end(self) -> Any:
        """As `solve` takes it."""
        return self.places if len(self.places) > 1 else self.places[0]

    def name_of(self, place: NodeId) -> str:
        return self.names[_key(place)]

    def own_ends(self, route: Route) -> tuple[NodeId, NodeId]:
        """A route's source and target. If a home or a stop lies just where a shelter does, it knows that one only."""
        end = getattr(route, self.role)
        if _key(end) not in self.names:
            query = route.query
            asked = [*query.sources, *query.via, *query.targets]
            cut = CutNetwork(query.network, [place for place in asked if isinstance(place, Spot)])
            places = nodes_of(getattr(query, self.role))
            end = next(place for place in places if cut.index_of(place) == cut.index_of(end))
        return (end, route.target) if self.role == "source" else (route.source, end)

    def describe(self) -> dict[str, Any]:
        """For the record."""
        return {"end": self.role, "places": list(map(end_to_json, self.places)), "names": list(self.names.values())}

    def reworded(self, reason: Reason, result: Result) -> Reason:
        """One pair's reason, with these places by their names, and without what the batch has said of them once."""

        def name(query: Query, end: End) -> str:
            return show(self.name_of(end.place)) if end.role == self.role else by_role(query, end)

        if "without_remarks" not in reason.facts:
            return reason
        used = {end for route in result.routes for end in (route.source, route.target)}
        remarks = closures_at_ends(result.query, used, name, known=self.role)
        return replace(reason, cause=f"{reason.facts['without_remarks']} {remarks}".strip())


def role_of(shared: SharedEnd | None) -> str | None:
    return shared.role if shared else None


def is_points_file(network: Network, given: object) -> bool:
    if not isinstance(given, str):
        return isinstance(given, os.PathLike)
    return given not in network and not is_name(network, given)


def find_shared_end(
    network: Network, source: Any, target: Any, settings: Mapping[str, Any], max_distance: float, cut_streets: bool
) -> SharedEnd | None:
    """From the arguments of `solve_many`. Places in a closed area are left out, with a warning."""
    if source is None and target is None:
        return None
    if source is not None and target is not None:
        raise KspwloError("Give a source or a target for all trips, and not both. The pairs hold the other end.")
    role = "source" if target is None else "target"
    try:
        named = list(_named_places(network, source if target is None else target, max_distance))
    except KspwloError as error:
        raise error.within(f"The {role}") from None
    if not named:
        raise KspwloError(f"The {role} is empty; give at least one place.", kind="empty-end", end=role)
    shared = _without_the_cut_off(network, _gathered(role, named), settings)
    if cut_streets:
        return shared
    nodes = [network.nearest(**place.place) if isinstance(place, Spot) else place for place in shared.places]
    return _gathered(role, zip(nodes, shared.names.values(), strict=True))


def _key(place: NodeId) -> Hashable:
    """A spot that a closure has moved to another street still stands for the same place."""
    return frozenset(place.place.items()) if isinstance(place, Spot) else place


def _gathered(role: str, named: Iterable[tuple[NodeId, str]]) -> SharedEnd:
    """Of places that are one, the first gives its name."""
    shared = SharedEnd(role, [], {})
    for place, name in named:
        if _key(place) not in shared.names:
            shared.places.append(place)
            shared.names[_key(place)] = name
    return shared


def _named_places(network: Network, given: Any, max_distance: float) -> Iterator[tuple[NodeId, str]]:
    is_layer = isinstance(given, pd.DataFrame) or hasattr(type(given), "geom_type")
    if is_layer or is_points_file(network, given):
        places = places_of(network, given)
        yield from zip(places.spots(network, max_distance), _names_in(places.table), strict=True)
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | tuple | Mapping) and given not in network:
        for item in sorted(given, key=repr) if isinstance(given, Set) else given:
            yield from _named_places(network, item, max_distance)
    elif isinstance(given, str) and given not in network and has_names(network):
        yield from _named_places(network, spot_named(network, given, max_distance), max_distance)
    else:
        yield check_node(network, given), (isinstance(given, Spot) and given.name) or str(given)


def _names_in(table: Table) -> list[str]:
    """A place without a name is called by its row, and one whose name is not its own by both."""
    like_names = [key for key in map(header_key, table.columns) if "name" in key]
    names = pd.Series(table.texts(table.find([*_NAME_WORDS, *like_names])))
    is_repeated = names.duplicated(keep=False)
    for row, name in enumerate(names.tolist()):
        if not name:
            names[row] = table.place(row)
        elif is_repeated[row]:
            names[row] = f"{name} ({table.place(row)})"
    return names.tolist()


def _without_the_cut_off(network: Network, shared: SharedEnd, settings: Mapping[str, Any]) -> SharedEnd:
    """A route may still pass such a place on a dry street, and must not seem to end there."""
    query = check_query(network, shared.places, shared.places, **settings)
    flooded, shut = out_of_reach(query, shared.role)

    def listed(ends: Iterable[End]) -> str:
        names = [show(shared.name_of(end.place)) for end in ends]
        more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
        return ", ".join(names[:_MOST_NAMED]) + more

    if len(flooded) == len(shared.places):
        cause = f"No trip has a route: every {shared.role} lies in {describe_areas(flooded)} ({listed(flooded)})."
        raise KspwloError(cause, kind="in-closed-area", remedy="Give another, or reopen the area.")
    if flooded:
        lie = "lies" if len(flooded) == 1 else "lie"
        ends = "starts" if shared.role == "source" else "ends"
        warn(f"{listed(flooded)} {lie} in {describe_areas(flooded)}, so no route {ends} there.", kind="end-cut-off")
    if shut:
        way = "from" if shared.role == "source" else "to"
        warn(f"Every street {way} {listed(shut)} is closed.", kind="end-cut-off")
    lost = {_key(end.place) for end in flooded}
    left = [place for place in shared.places if _key(place) not in lost]
    return _gathered(shared.role, [(place, shared.name_of(place)) for place in left])
