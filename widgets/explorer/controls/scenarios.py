"""Between the explorer's state and a `Scenario`."""

import math
from typing import Any

from traitlets import TraitError

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.errors import show
from kspwlo.scenario import Scenario, places_of
from kspwlo_widgets.explorer.state import QUESTION, Camera, Snapshot, Store
from kspwlo_widgets.explorer.state.snapshot import PASSING_TABS
from kspwlo_widgets.explorer.traits import checked
from kspwlo_widgets.maps.frame import Box, to_degrees, to_world

# Online tiles are left out: opening a file should not make the browser call another host.
_VIEW = ("side_by_side", "tab", "projector", "show_search", "inspected", "tool", "slow_factor", "lit_street")
_VIEW_IF_SET = {"lit_namesake": 0, "show_bottlenecks": False}  # with what they are otherwise


def capture(state: Snapshot) -> Scenario:
    network = state.network
    settings = {name: getattr(state, name) for name in QUESTION}
    if question := state.question:  # In a checked question, a set of nodes has become a list.
        settings |= {"source": question.source, "target": question.target}
    view = {name: getattr(state, name) for name in _VIEW}
    view["tab"] = _tab_to_reopen(state.tab, state.working_tab, state.side_by_side)
    view["tool"] = state.tool if state.tool in ("close", "slow") else "trip"
    view |= {name: value for name in _VIEW_IF_SET if (value := getattr(state, name))}
    if box := state.visible_box:
        view["bounds"] = to_degrees([box[:2], box[2:]]).ravel().tolist()
    return Scenario(
        network=state.network_source or network.name,
        fingerprint=network.fingerprint,
        places=places_of(network, settings["source"], settings["target"], state.via),
        view=view,
        waypoints=state.waypoints,
        **settings,
    )


def restore(store: Store, scenario: Scenario, network: Network, source: str) -> None:
    """Show `scenario` on `network`, which `kspwlo.load(source)` gives."""
    fitted, warning = scenario.fitted_to(network)
    view, box = _checked_view(scenario.view)
    if "tab" in view or store.now.tab in PASSING_TABS:  # Older scenarios name the tab in which they were saved.
        view["tab"] = _tab_to_reopen(view.get("tab", store.now.tab), "routes", view.get("side_by_side", False))
    box = None if warning else box
    store.change(
        **view,
        **checked({name: getattr(fitted, name) for name in (*QUESTION, "waypoints")}),
        network=network,
        network_source=source,
        notice=warning,
        progress="",
        undo_steps=(),
        corners=(),
        ended_tool="",
        previous_trip=None,
        visible_box=box,
        camera=Camera(box, margin=0) if box else Camera(),
    )


def _tab_to_reopen(tab: str | None, working_tab: str | None, side_by_side: bool) -> str | None:
    """Beside the panels, the list was opened only on the way to the Keep tab."""
    if tab not in PASSING_TABS:
        return tab
    return None if side_by_side and working_tab == "routes" else working_tab


def listed_network(state: Snapshot, scenario: Scenario) -> tuple[Network, str]:
    """The network for an uploaded scenario: the open one or a city of the menu, never a path that the file names."""
    if scenario.fingerprint == state.network.fingerprint:
        return state.network, state.network_source
    if found := scenario.exact_city():
        return found
    for city in catalogue.list_cities():
        if scenario.network in (city.name, city.label, str(city.path)):
            return kspwlo.load(city.name), city.name
    if scenario.network in (state.network_source, state.network.name):
        return state.network, state.network_source
    raise KspwloError(
        f"This scenario was made on {show(scenario.network)}, which is not in the City menu. "
        "Download or upload that network under Other place, then open the scenario again."
    )


def _checked_view(view: Any) -> tuple[dict[str, Any], Box | None]:
    try:
        settings = checked(_VIEW_IF_SET | {name: view[name] for name in (*_VIEW, *_VIEW_IF_SET) if name in view})
        if "bounds" not in view:
            return settings, None
        west, south, east, north = map(float, view["bounds"])
        if not (math.isfinite(west + south + east + north) and west < east and south < north):
            raise ValueError(view["bounds"])
        return settings, Box.around(to_world([[west, south], [east, north]]))
    except (TraitError, TypeError, ValueError):
        raise KspwloError('The scenario\'s "view" is damaged. Save it again, or delete that entry.') from None
