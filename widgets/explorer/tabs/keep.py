"""Taking things home: routes, figures, code and scenarios."""

from functools import cached_property, partial
from pathlib import Path
from typing import Any

from kspwlo import KspwloError, Route, catalogue
from kspwlo.scenario import MAX_BYTES, Scenario
from kspwlo_widgets.explorer.actions import Event
from kspwlo_widgets.explorer.controls import scenarios
from kspwlo_widgets.explorer.controls.own_route import current_own_route
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.tabs.tab import Tab
from kspwlo_widgets.explorer.uploads import Upload
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import button, tag

_FORMATS = {
    "The routes": {"geojson": "GeoJSON", "gpx": "GPX", "gpkg": "GeoPackage", "csv": "CSV"},
    "The figure": {"png": "PNG", "svg": "SVG", "pdf": "PDF", "html": "Offline web page"},
}
_SEND_THE_CITY = "A scenario does not hold the streets. Whoever opens it needs the same map file or download."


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
        state, kind = self.store.now, event["value"]
        self.make_file(self._file_name(f"routes.{kind}"), partial(_exported, state, kind))

    def _save_scenario(self, _: Event) -> None:
        self.download(self._file_name("scenario.json"), scenarios.capture(self.store.now).to_json().encode())

    def _open_scenario(self, event: Event) -> None:
        if folder := self._upload.receive(event):
            with folder as name:
                scenario = Scenario.read(next(Path(name).iterdir()))
            scenarios.restore(self.store, scenario, *scenarios.listed_network(self.store.now, scenario))


def _own_route(state: Snapshot) -> Route | None:
    own = current_own_route(state)
    return own.verdict.route if own and own.verdict else None


def _exported(state: Snapshot, kind: str) -> bytes:
    from kspwlo.export import to_bytes

    network, found = state.network, state.bottlenecks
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
