"""What else changes with a setting. A value that is given always wins, so the order of the settings never matters."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kspwlo import KspwloError, Network, Similarity
from kspwlo.display.layout import Box
from kspwlo.network.lorry import check_lorry
from kspwlo.search.graph.turn_costs import fit_turn_costs
from kspwlo.search.measures.similarity import describe_similarity, fit_similarity, own_similarity
from kspwlo.search.profiles import has_seconds, is_timed, real_options
from kspwlo.search.registry import FIGURE_24
from kspwlo.search.rules import lorry_rules
from kspwlo_widgets.explorer.state.opening_trip import candidate_trips
from kspwlo_widgets.explorer.state.same_trip import about_the_trip, same_trip
from kspwlo_widgets.explorer.state.searches import FIRST_ALGORITHMS, QUESTION
from kspwlo_widgets.explorer.state.snapshot import PASSING_TABS, Camera, Search, Snapshot, differs
from kspwlo_widgets.maps.frame import to_world

Changes = dict[str, Any]

WEIGHT_LABELS = {"length": "Shortest", "travel_time": "Fastest", "comfort": "Quietest"}
AS_IN_THE_PAPER = {"weight": None, "turn_costs": None, "similarity": "paper"}


def with_consequences(before: Snapshot, given: Mapping[str, Any]) -> Changes:
    if "similarity" in given and given["similarity"] is None:
        given = {**given, "similarity": own_similarity(given.get("network", before.network))}
    changes = dict(given)

    def changed(*names: str) -> bool:
        return any(name in changes and differs(changes[name], getattr(before, name)) for name in names)

    def imply(implied: Changes) -> None:
        changes.update(implied | dict(given))

    if changed("network"):
        imply(opening(before, given))
    elif changed(*AS_IN_THE_PAPER):
        imply({"is_real_by_default": False})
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
        imply({"waypoints": (), "via": ()})
    if changed("tool", "areas"):
        imply({"corners": ()})
    if changed("weight") and not changed("network") and "turn_costs" not in given:
        imply(_leaving_seconds(before, changes["weight"]))
    if changed("waypoints") and not changes["waypoints"]:
        imply({"streets_clicked": {}, "own_route": None})
    if changed("inspected", *QUESTION):
        imply({"lit_pair": None})
    if changed("camera", "side_by_side", "algorithms"):
        imply({"is_view_held": False})
    if before.download and ("network" in given or given.get("progress")):
        imply({"download": before.download._replace(will_open=False)})
    if changed("network", "show_search", *QUESTION) or (changed("registrations") and not before.is_answered):
        imply({"error": "", "notice": changes.get("notice", ""), "is_raising_theta": False})
    if "error" in changes:
        imply({"failed_download": None})
    return changes


def opening(before: Snapshot, given: Mapping[str, Any]) -> Changes:
    """A new network keeps the trip, the areas and the view if it covers the trip. All else starts afresh."""
    network = given["network"]
    changes: Changes = {
        "network_source": "",
        "opening_trips": (),
        "via": (),
        "at_most": None,
        "avoid": (),
        "factors": {},
        "areas": (),
        "corners": (),
        "waypoints": (),
        "chart": None,
        "pointed_at": {},
        "lit_street": "",
        "search": Search(),
        "searches_ended": before.searches_ended + 1,
        "tool": "trip",
        "ended_tool": "",
        "camera": Camera(),
        "progress": "",
    }
    is_trip_given = "source" in given or "target" in given
    carried_trip = None if is_trip_given else same_trip(before, network)
    if carried_trip:
        changes |= carried_trip | {"camera": before.camera}
    else:
        trips = candidate_trips(network)
        changes["source"], changes["target"] = trips[0] if trips else (None, None)
        if len(trips) > 1:
            changes["opening_trips"] = tuple(trips)
        if before.visible_box is before.camera.box:  # It came from a scenario, and not from the browser.
            changes["visible_box"] = None
    if not (isinstance(before.weight, str) and before.weight in network.columns):
        changes["weight"] = None
    remarks = []
    if "similarity" not in given and not _fits(_fit_similarity, network, before.similarity):
        words = describe_similarity(before.similarity)
        changes["similarity"] = "paper"
        remarks.append(f"Overlap is the paper's again: in {network.name} it cannot be {words}.")
    if "turn_costs" not in given and before.turn_costs is not None:
        carried, remark = _carrying_turn_costs(before, given)
        changes |= carried
        remarks.append(remark)
    default = _default_realism(before, given)
    if default:
        changes |= default
        remarks = []
    lorry = check_lorry(before.lorry)
    if lorry and "lorry" not in given and not _fits(lorry_rules, network, lorry):
        changes["lorry"] = {}
        remarks.append(f"The routes are no longer for {lorry}, since the data of {network.name} has no limits for it.")
    if not is_trip_given:
        remarks.insert(0, about_the_trip(before, network, is_kept=bool(carried_trip)))
    notice = " ".join(filter(None, remarks))
    if notice:
        changes["notice"] = notice
    return changes


def _default_realism(before: Snapshot, given: Mapping[str, Any]) -> Changes:
    """A network for walking or cycling opens on Real routes. They stay behind there, unless the user chose them."""
    network = given["network"]
    is_paper = before.turn_costs is None and is_text(before.similarity, "paper")
    if not (before.is_real_by_default or (is_paper and not before.has_pressed_paper)):
        return {}
    if own_similarity(network) == "paper":
        return AS_IN_THE_PAPER | {"is_real_by_default": False} if before.is_real_by_default else {}
    if has_seconds(network) and AS_IN_THE_PAPER.keys().isdisjoint(given):
        return real_options(network) | {"is_real_by_default": True}
    return AS_IN_THE_PAPER | {"similarity": own_similarity(network), "is_real_by_default": False}


def _carrying_turn_costs(before: Snapshot, given: Mapping[str, Any]) -> tuple[Changes, str]:
    """To another network, with a remark if they stay behind. Real routes by car become real routes by bicycle."""
    network = given["network"]
    if not is_text(before.turn_costs, "typical"):
        if _fits(fit_turn_costs, network, before.turn_costs):
            return {}, ""
    elif has_seconds(network):
        is_usual = is_text(before.weight, real_options(before.network)["weight"])
        weight = given.get("weight", real_options(network)["weight"] if is_usual else "travel_time")
        if is_timed(network, weight):
            return {"weight": weight}, ""
    elif "similarity" not in given and is_real(before):
        return AS_IN_THE_PAPER, f"This is the paper's problem again: {network.name} has no travel times on a map."
    return {"turn_costs": None}, f"Turns are free again: their costs do not fit {network.name}."


def _fits(fit: Callable[[Network, Any], object], network: Network, value: Any) -> bool:
    try:
        fit(network, value)
    except KspwloError:
        return False
    return True


def _fit_similarity(network: Network, similarity: Any) -> None:
    if isinstance(similarity, Similarity):
        fit_similarity(network, similarity)


def _leaving_seconds(before: Snapshot, weight: Any) -> Changes:
    """Typical turn costs are seconds, which cannot be added to metres."""
    column = before.network.weight if weight is None else weight
    is_known = is_text(column, *before.network.columns) or isinstance(column, Mapping)
    if not (is_text(before.turn_costs, "typical") and is_known) or is_timed(before.network, weight):
        return {}
    return {
        "turn_costs": None,
        "notice": "Turns are free again: their typical costs are seconds, so they need Fastest.",
    }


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
    if before.is_choosing_area:  # The place and its box stay, for when that tab is opened again.
        changes["camera"] = Camera()
    elif tab == "place" and (view := view_of_area(before)):
        changes["camera"] = Camera(view)
    if before.tiles_before_world is not None:
        changes |= {"tiles": before.tiles_before_world, "tiles_before_world": None, "camera": Camera()}
    return changes


def view_of_area(state: Snapshot) -> Box | None:
    """What shows the box or the place that is to be downloaded, if there is one."""
    if state.area_box:
        return state.area_box.grown(state.area_box.side / 2)
    if state.place:
        return Box.around(to_world(np.reshape(state.place.outline.bounds, (2, 2))))
    return None


def is_real(state: Snapshot) -> bool:
    """Whether its settings are those of Real routes. Fastest counts too where there is Quietest."""
    return (
        is_timed(state.network, state.weight)
        and is_text(state.turn_costs, "typical")
        and is_text(state.similarity, "natural")
    )


def is_text(value: Any, *texts: str) -> bool:
    """A setting may hold anything, such as an array, which has no simple answer to `==`."""
    return isinstance(value, str) and value in texts
