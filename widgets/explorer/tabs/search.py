"""The search field on the map, which sets a start, a stop or a target by name."""

import numpy as np

from kspwlo import Network
from kspwlo.display.layout import Box
from kspwlo.errors import show
from kspwlo.network.gazetteer import has_names
from kspwlo.network.naming import MOST_SUGGESTED, Match, labels_of, matches_of, spot_of, suggestions
from kspwlo.network.roads import namesakes
from kspwlo.network.spot import Spot, edge_number
from kspwlo_widgets.explorer import trip
from kspwlo_widgets.explorer.state import Camera, Snapshot, Store
from kspwlo_widgets.explorer.state.snapshot import Search
from kspwlo_widgets.explorer.tabs.streets import SURROUNDINGS, light_street
from kspwlo_widgets.explorer.tabs.tab import Event
from kspwlo_widgets.html import Action, Markup, button, tag
from kspwlo_widgets.maps.frame import MapFrame

_LABEL = "Find a street or place"
_ROLES = {"source": "Start", "stop": "Stop", "target": "Target"}


def actions(store: Store) -> dict[str, Action]:
    def search(event: Event) -> None:
        store.change(search=_search(store.now.network, event["form"]["name"]), lit_street="")

    def use(event: Event) -> None:
        purpose, row = event["value"].split()
        found = store.now.search.found
        if int(row) < len(found):  # The second half of a double click finds the list gone.
            _use(store, purpose, found[int(row)][1])

    return {"search": search, "found": use}


def is_offered(state: Snapshot) -> bool:
    """Panels are too small to give up a corner, and under Other place the map may show somewhere else."""
    return has_names(state.network) and not state.side_by_side and state.tab != "place"


def render(state: Snapshot) -> Markup:
    if not is_offered(state):
        return tag("div", hidden=True)  # It keeps its place among its siblings, but takes no cell of the grid.
    field = tag(
        "input", type="search", name="name", aria_label=_LABEL, placeholder=_LABEL, autocomplete="off",
        spellcheck="false", data_key=state.searches_ended,
    )  # fmt: skip
    form = tag("form", field, data_action="search", data_as_you_type=True)
    # The list shows while the focus is in here. Safari gives none to a button, so the box takes it.
    return tag("div.search", form, bool(state.search.text) and _list(state), tabindex=-1)


def _list(state: Snapshot) -> Markup:
    search = state.search
    heading = ""
    if not search.found:
        heading = f"Nothing in {state.network.name} has a name like {show(search.text)}."
    elif search.is_by_likeness:
        heading = "Similar names"
    elif len(search.found) > 1:
        heading = f"{len(search.found):,} places have this name"
    has_trip = bool(state.stations.source and state.stations.target)
    rows = []
    for row, (label, match) in enumerate(search.found):
        name = [label, " ", tag("span.hint", match.kind)]
        uses = (
            button(
                word, "found", f"{role} {row}", aria_label=f"{word}: {label}", disabled=role == "stop" and not has_trip
            )
            for role, word in _ROLES.items()
        )
        on_the_map = tag(
            "button.grow", name, type="button", data_action="found", data_value=f"show {row}", title="Show it"
        )
        rows.append(tag("div.row", on_the_map, tag("div.segments", uses)))
    return tag("div.hits", tag("p.hint", heading, hidden=not heading, role="status"), rows)


def _search(network: Network, text: str) -> Search:
    text = text.strip()
    if not text:
        return Search()
    matches = matches_of(network, text)
    if matches:
        return Search(text, _labelled(network, matches))
    found: dict[str, Match] = {}
    for name in suggestions(network, text):
        found.update(_labelled(network, matches_of(network, name)[: MOST_SUGGESTED - len(found)]))
    return Search(text, list(found.items()), is_by_likeness=True)


def _labelled(network: Network, matches: list[Match]) -> list[tuple[str, Match]]:
    """Each row shows its kind anyway."""
    labels = labels_of(network, matches)
    return [
        (match.name if label == match.title else label, match) for label, match in zip(labels, matches, strict=True)
    ]


def _use(store: Store, purpose: str, match: Match) -> None:
    state = store.now
    spot = spot_of(state.network, match)
    if purpose == "show":
        _show(store, match, spot)
        return
    if purpose == "stop":
        trip.add_stop(store, spot)
    elif purpose == "target" and state.tool == "target":
        trip.add_target(store, spot)
    else:
        trip.set_end(store, purpose, spot)
    store.change(camera=Camera(), search=Search(), searches_ended=state.searches_ended + 1, lit_street="")


def _show(store: Store, match: Match, spot: Spot) -> None:
    """A street is lit whole. Of any other place, the edge on which a trip would start."""
    network = store.now.network
    edge = edge_number(network, spot)
    streets = namesakes(network, match.name) if match.kind == "street" else []
    namesake = next((number for number, edges in enumerate(streets) if edge in edges), None)
    frame = MapFrame.of(network)
    if namesake is None:
        store.change(lit_street="", search=store.now.search._replace(lit_edge=edge))
        points = np.array([frame.position(spot)])
    else:
        light_street(store, match.name, namesake)
        points = frame.shapes.take(streets[namesake]).points
    box = Box.around(points).grown(SURROUNDINGS)
    # The list covers the upper half of the map.
    store.change(camera=Camera(box._replace(north=2 * box.north - box.south)))
