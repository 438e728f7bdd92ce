"""What else changes with a setting. A value that is given always wins, so the order of the settings never matters."""

from collections.abc import Mapping
from typing import Any

from kspwlo import KspwloError, Network, Similarity
from kspwlo.measures.similarity import describe_similarity, fit_similarity
from kspwlo.registry import FIGURE_24
from kspwlo_widgets.explorer.state.opening_trip import candidate_trips
from kspwlo_widgets.explorer.state.question import FIRST_ALGORITHMS, QUESTION
from kspwlo_widgets.explorer.state.snapshot import PASSING_TABS, Camera, Snapshot, differs

Changes = dict[str, Any]


def with_consequences(before: Snapshot, given: Mapping[str, Any]) -> Changes:
    changes = dict(given)

    def changed(*names: str) -> bool:
        return any(name in changes and differs(changes[name], getattr(before, name)) for name in names)

    def imply(implied: Changes) -> None:
        changes.update(implied | dict(given))

    if changed("network"):
        imply(opening(before, given))
    if "source" in given or "target" in given:
        imply({"opening_trips": ()})
    if changed("algorithms"):
        imply({"has_added_algorithms": False})
    if changed("side_by_side"):
        imply(_switching_view(before, given))
    if changed("tab"):
        imply(_leaving_tab(before, changes["tab"]))
    if changed("tool") and "tool" in given:
        imply({"ended_tool": ""})
    if changed("target") and changes["target"] is None:  # A new trip is being clicked.
        imply({"waypoints": ()})
    if changed("waypoints") and not changes["waypoints"]:
        imply({"streets_clicked": {}, "own_route": None})
    if changed("inspected", *QUESTION):
        imply({"lit_pair": None})
    if changed("camera"):
        imply({"is_view_held": False})
    if changed("network", "show_search", *QUESTION) or (changed("registrations") and not before.is_answered):
        imply({"error": "", "notice": changes.get("notice", ""), "is_raising_theta": False})
    return changes


def opening(before: Snapshot, given: Mapping[str, Any]) -> Changes:
    """A new network starts afresh, on a trip of its own."""
    network = given["network"]
    trips = candidate_trips(network)
    source, target = trips[0] if trips else (None, None)
    changes = {
        "network_source": "",
        "source": source,
        "target": target,
        "opening_trips": tuple(trips) if len(trips) > 1 else (),
        "via": (),
        "at_most": None,
        "avoid": (),
        "factors": {},
        "undo_steps": (),
        "waypoints": (),
        "chart": None,
        "previous_trip": None,
        "pointed_at": {},
        "lit_street": "",
        "tool": "trip",
        "ended_tool": "",
        "camera": Camera(),
        "progress": "",
        "place": None,
        "area_box": None,
    }
    if before.visible_box is before.camera.box:  # It came from a scenario, and not from the browser.
        changes["visible_box"] = None
    if not (isinstance(before.weight, str) and before.weight in network.columns):
        changes["weight"] = None
    if "similarity" not in given and not _fits(network, before.similarity):
        words = describe_similarity(before.similarity)
        changes["similarity"] = "paper"
        changes["notice"] = f"Overlap is the paper's again: in {network.name} it cannot be {words}."
    return changes


def _fits(network: Network, similarity: Any) -> bool:
    try:
        if isinstance(similarity, Similarity):
            fit_similarity(network, similarity)
    except KspwloError:
        return False
    return True


def _switching_view(before: Snapshot, given: Mapping[str, Any]) -> Changes:
    """Until the user picks algorithms, the overlay shows two and the panels Figure 24. Panels need the room."""
    changes: Changes = {}
    if given["side_by_side"]:
        if before.algorithms == FIRST_ALGORITHMS and "algorithms" not in given:
            changes = {"algorithms": FIGURE_24, "has_added_algorithms": True}
        if before.tab == "routes":
            changes["tab"] = None
    else:
        if before.has_added_algorithms:
            changes = {"algorithms": FIRST_ALGORITHMS, "has_added_algorithms": False}
        if before.tab is None:
            changes["tab"] = "routes"
    return changes


def _leaving_tab(before: Snapshot, tab: str | None) -> Changes:
    """A tool or a light whose control is out of sight would be a riddle."""
    ended = "" if before.tool == "trip" or tab == "place" else before.tool
    changes: Changes = {"tool": "trip", "ended_tool": ended, "lit_pair": None}
    if tab not in PASSING_TABS:
        changes["working_tab"] = tab
    if before.tab == "place":
        changes |= {"matches": (), "place": None, "area_box": None}
        if before.is_choosing_area or before.matches:
            changes["camera"] = Camera()
    if before.tiles_before_world is not None:
        changes |= {"tiles": before.tiles_before_world, "tiles_before_world": None, "camera": Camera()}
    return changes
