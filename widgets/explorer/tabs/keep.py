"""Taking things home: routes, figures, code and scenarios."""

import json
import math
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from traitlets import TraitError

import kspwlo
from kspwlo import KspwloError, Network, Route, catalogue
from kspwlo.display.layout import Box
from kspwlo.scenario import MAX_BYTES, Scenario, places_of
from kspwlo_widgets.explorer.state import QUESTION, Camera, Snapshot, Store
from kspwlo_widgets.explorer.state.snapshot import PASSING_TABS
from kspwlo_widgets.explorer.tabs.download import MODES
from kspwlo_widgets.explorer.tabs.own_route import current_own_route
from kspwlo_widgets.explorer.tabs.tab import Event, Tab
from kspwlo_widgets.explorer.tabs.uploads import Upload
from kspwlo_widgets.explorer.traits import checked
from kspwlo_widgets.html import Action, button, tag
from kspwlo_widgets.maps.frame import to_degrees, to_world

_FORMATS = {
    "The routes": {"geojson": "GeoJSON", "gpx": "GPX", "gpkg": "GeoPackage", "csv": "CSV"},
    "The figure": {"png": "PNG", "svg": "SVG", "pdf": "PDF", "html": "Offline web page"},
}
_SEND_THE_CITY = "A scenario does not hold the streets. Whoever opens it needs the same map file or download."

# Online tiles are left out: opening a file should not make the browser call another host.
_VIEW = ("side_by_side", "tab", "projector", "show_search", "inspected", "tool", "slow_factor", "lit_street")
_VIEW_IF_SET = {"lit_namesake": 0, "show_bottlenecks": False}  # with what they are otherwise


class KeepTab(Tab):
    title = "Keep"

    @cached_property
    def _upload(self) -> Upload:
        return Upload("open-scenario", MAX_BYTES)

    def actions(self) -> dict[str, Action]:
        return {"export": self._export, "save-scenario": self._save_scenario, "open-scenario": self._open_scenario}

    def render(self, state: Snapshot) -> Any:
        is_ready = bool(state.shown) and not state.running
        downloads = [
            [
                tag("h4", heading),
                tag("div.row", (button(label, "export", kind, disabled=not is_ready) for kind, label in kinds.items())),
            ]
            for heading, kinds in _FORMATS.items()
        ]
        return [
            downloads,
            tag("h4", "The whole scenario"),
            tag("div.row", button("Save scenario", "save-scenario"), self._upload.button("Open scenario…")),
            state.network_source not in catalogue.BUNDLED and tag("p.hint", _SEND_THE_CITY),
            tag(
                "div.row",
                tag("h4.grow", "In Python"),
                tag("button", "Copy as code", type="button", data_copy=True, disabled=not is_ready),
            ),
            bool(state.shown) and tag("pre", _code(state), tabindex=0, aria_label="Python code"),
        ]

    def _file_name(self, ending: str) -> str:
        return f"{catalogue.city_name(self.store.now.network.name)[:60] or 'network'}-{ending}"

    def _export(self, event: Event) -> None:
        state = self.store.now
        kind = event["value"]
        self.make_file(self._file_name(f"routes.{kind}"), partial(_exported, state, kind))

    def _save_scenario(self, _: Event) -> None:
        self.download(self._file_name("scenario.json"), capture(self.store.now).to_json().encode())

    def _open_scenario(self, event: Event) -> None:
        folder = self._upload.receive(event)
        if folder:
            with folder as name:
                scenario = Scenario.read(next(Path(name).iterdir()))
            restore(self.store, scenario, *listed_network(self.store.now, scenario))


def _own_route(state: Snapshot) -> Route | None:
    drawn_route = current_own_route(state)
    return drawn_route.verdict.route if drawn_route and drawn_route.verdict else None


def _exported(state: Snapshot, kind: str) -> bytes:
    from kspwlo.export import to_bytes

    network = state.network
    found = state.bottlenecks
    is_known = found is not None and not (found.is_running or found.failure)
    bottlenecks = [network.edge(edge) for edge in found.edges] if found and is_known else False
    results = dict(state.shown)
    if kind == "gpx" and "k-shortest" in results:  # A device offers the first track, and these are all alike.
        results["k-shortest"] = results.pop("k-shortest")
    return to_bytes(results, kind, own_route=_own_route(state), bottlenecks=bottlenecks)


def _code(state: Snapshot) -> str:
    from kspwlo.export import as_code

    try:
        source = state.network_source or None
        return as_code(state.shown, source, own_route=_own_route(state), bottlenecks=state.show_bottlenecks)
    except KspwloError as error:
        return f"# {error}"


# Between the explorer's state and a `Scenario`.


def capture(state: Snapshot) -> Scenario:
    network = state.network
    settings = {name: getattr(state, name) for name in QUESTION}
    question = state.question
    if question:  # In a checked question, a set of nodes has become a list.
        settings |= {"source": question.source, "target": question.target}
    view = {name: getattr(state, name) for name in _VIEW}
    view["tab"] = _tab_to_reopen(state.tab, state.working_tab, state.side_by_side)
    view["tool"] = state.tool if state.tool in ("close", "slow") else "trip"
    view |= {name: value for name in _VIEW_IF_SET if (value := getattr(state, name))}
    box = state.visible_box
    if box:
        view["bounds"] = to_degrees([box[:2], box[2:]]).ravel().tolist()
    file = network.file
    is_from_file = file is not None and state.network_source in ("", file.path)
    return Scenario(
        network=file.path if file and is_from_file else state.network_source or network.name,
        mode=network.mode,
        file_options=_storable(file.options) if file and is_from_file else None,
        fingerprint=network.fingerprint,
        places=places_of(network, settings["source"], settings["target"], state.via),
        view=view,
        waypoints=state.waypoints,
        **settings,
    )


def _storable(options: Mapping[str, Any]) -> dict[str, Any]:
    """A CRS may have been given as an object, whose text does as well."""
    return json.loads(json.dumps(options, default=str, skipkeys=True))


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
        corners=(),
        ended_tool="",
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
    found = scenario.exact_city()
    if found:
        return found
    for city in catalogue.list_cities():
        if scenario.network in (city.name, city.label, str(city.path)):
            namesake = kspwlo.load(city.name)
            if scenario.is_for_mode_of(namesake):
                return namesake, city.name
    if scenario.network in (state.network_source, state.network.name) and scenario.is_for_mode_of(state.network):
        return state.network, state.network_source
    how = "Download or upload that network" if scenario.file_options is None else "Upload that file"
    if scenario.mode:
        how += f" for {MODES[scenario.mode]}"
    raise KspwloError(
        f"This scenario was made on {scenario.made_on()}, which is not in the City menu. "
        f"{how} under Other place, then open the scenario again."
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
