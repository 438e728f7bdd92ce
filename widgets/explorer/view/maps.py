"""The maps: one overlay, or a linked panel per algorithm."""

import math
import re
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from ipyleaflet import Layer, TileLayer
from ipywidgets import GridBox

from kspwlo.display import layout, scene, svg
from kspwlo.display.marks import Mark, keys_of
from kspwlo_widgets.explorer.input import box_handles
from kspwlo_widgets.explorer.input.clicks import MapClicks
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.state.stations import in_words, letter
from kspwlo_widgets.explorer.tabs import search
from kspwlo_widgets.explorer.tabs.tab import Event, in_one_step
from kspwlo_widgets.explorer.view import marks
from kspwlo_widgets.explorer.view.chosen_area import ChosenArea
from kspwlo_widgets.explorer.view.framing import Framing
from kspwlo_widgets.explorer.view.pane import MapPane, caption
from kspwlo_widgets.html import LiveHtml, Markup, button, join, tag
from kspwlo_widgets.maps.frame import MapFrame, metres_per_unit, to_location, to_world
from kspwlo_widgets.maps.layers import Drawing, Feature, Pin, close_all, send_now, visible_box
from kspwlo_widgets.maps.scene_layer import SceneLayer
from kspwlo_widgets.maps.street_layer import StreetLayer

_PROJECTOR_SCALE = 1.6

OSM_CREDIT = "© OpenStreetMap contributors"

_LONGEST_BAR_PIXELS = 110
_LONGEST_KEY = 22  # characters
_CREDIT_PIXELS = 190
_EMS_AROUND_A_KEY = 3.4
_EMS_A_LETTER = 0.58
_ADDING = {"stop": "Add a stop that every route makes", "target": "Add a further target. A route may end at any one"}
_FIT = tag("svg.icon", tag("path", d="M1 5V1h4M11 1h4v4M15 11v4h-4M5 15H1v-4M4 11l3-5 2 4 3-5"), viewBox="0 0 16 16")


class MapView:
    def __init__(self, store: Store, repaint: Callable[[], None]) -> None:
        self._store = store
        self._repaint = repaint
        self.clicks = MapClicks(store)
        self.pins = Pins(self._drop)
        self.area = ChosenArea(lambda name, location: box_handles.drop(store, name, location, self.hub.zoom))
        self._marks = Drawing("marks")
        self._changes = SceneLayer()
        self._trip_marks = SceneLayer()
        self._keys: list[tuple[Markup, str]] = []
        self._changed: Any = None
        self._marked: Any = None
        self._tiles = _tile_layer(store.now.tile_url)
        actions = {"fit": self.clicks.fit_view, "add": self.clicks.choose_to_add}
        self.corner = LiveHtml(actions | in_one_step(store, search.actions(store)), store.report)
        self._fit_button = fit_button(False)
        self._frame: MapFrame | None = None
        self._streets: StreetLayer | None = None
        self._followed: Any = None
        self._all_panes = [self._new_pane()]
        self.panes = self._all_panes[:]
        self.hub = self.panes[0].map
        self.hub.observe(lambda _: repaint(), "zoom")
        self.hub.observe(self._note_view, "bounds")
        self.framing = Framing(self.hub)
        self.hub.observe(self._note_centre, "center")
        self.box = GridBox()

    @property
    def model_ids(self) -> list[str]:
        maps = [pane.map for pane in self._all_panes]
        return [widget.model_id for widget in (*maps, *self.pins.values(), *self.area.handles.values())]

    def drag(self, event: Event) -> None:
        """A pin is held at so many pixels `right` of the map's middle, and so many `down`."""
        zoom = self.hub.zoom
        offset = np.array([event["right"], -event["down"]], float)
        point = to_world(self.hub.center[::-1]) + offset / 2**zoom
        station = self.pins.name_of(event["pin"])
        if station:
            self.clicks.drag(station, to_location(point), zoom)
        else:
            box_handles.drag(self._store, event["pin"], point, zoom)

    def step_pin(self, event: Event) -> None:
        stride = np.array([event["right"], -event["down"]], float) / 2**self.hub.zoom
        station = self.pins.name_of(event["pin"])
        if station:
            self.clicks.step(station, stride)
        else:
            box_handles.step(self._store, event["pin"], stride, self.hub.zoom)

    def remove_pin(self, event: Event) -> None:
        self.clicks.remove_pin(self.pins.name_of(event["pin"]))

    def click_cross(self, event: Event) -> None:
        self.clicks.handle("click", event["location"], self.hub.zoom)

    def paint(self, state: Snapshot) -> None:
        frame = MapFrame.of(state.network)
        replaced: list[Layer] = []
        if frame is not self._frame:
            replaced = self._streets.layers if self._streets else []
            self._frame = frame
            self._streets = StreetLayer(frame)
        if state.tile_url != self._tiles.url:
            # Given a new address, an ipyleaflet layer keeps the old one for tiles that are loading or fading in.
            replaced = [*replaced, self._tiles]
            self._tiles = _tile_layer(state.tile_url)
        names = state.chosen if state.side_by_side else []
        self._arrange(state, max(len(names), 1))
        scale = _PROJECTOR_SCALE if state.projector else 1
        self._draw_what_lasts(state, scale)
        self.framing.aim(state, len(self.panes), self._covered(state))
        self._draw_results(state, names, scale)
        send_now()
        self._marks.show([*marks.gaps(state), *self._own_route(state, scale), *marks.outline_so_far(state, scale)])
        lit = marks.lit_edges(state)
        for name, pane in zip(names or [state.focused or ""], self.panes, strict=False):
            pane.light(frame, lit if name == state.focused or not state.lit_pair else lit[:0], scale)
        shared = self._shared_layers(state, frame)
        for pane in self.panes:
            pane.set_layers(shared)
        close_all(replaced)
        self._draw_corners(state, frame, self._tiles in shared)
        if not state.is_dragging:  # Street names make way for the routes, which can wait for the drop.
            self._follow_view(state, scale)

    def close(self) -> None:
        for pane in self._all_panes:
            pane.close()
        self.area.close()
        close_all([self._tiles, *self.pins.values()])

    def _drop(self, end: str, location: Sequence[float]) -> None:
        self.clicks.drop(end, location, self.hub.zoom)
        self._repaint()  # Even if nothing has changed, the pin must go back to its street.

    def _note_centre(self, _: Any) -> None:
        if self.framing.has_strayed:
            self._repaint()

    def _note_view(self, _: Any) -> None:
        view = visible_box(self.hub)
        if view:
            self.clicks.note_view(view)

    def _draw_what_lasts(self, state: Snapshot, scale: float) -> None:
        """These may be thousands of lines, so they are not sent again with each move of a drag."""
        changed = (self._frame, state.avoid, dict(state.factors), state.areas, state.lorry, scale)
        trip_scale = 0.7 * scale if len(self.panes) > 1 else scale
        marked = (self._frame, state.stations.districts, state.bottlenecks, trip_scale)
        if (changed, marked) == (self._changed, self._marked):
            return
        if changed != self._changed:
            self._changes.show(marks.changes(state), scale)
        if marked != self._marked:
            self._trip_marks.show(marks.of_the_trip(state), trip_scale)
        self._changed = changed
        self._marked = marked
        self._keys = keys([*self._changes.marks, *self._trip_marks.marks])

    def _covered(self, state: Snapshot) -> tuple[float, float]:
        """The pixels at the map's top and bottom in which a pin would lie under the search field or the keys."""
        if len(self.panes) > 1 or state.map_size is None:
            return 0, 0
        em = 15 if state.projector else 12
        words = [words for _, words in self._keys]
        # These keys come with the routes, when the view may have settled.
        if state.show_bottlenecks and not (state.bottlenecks and state.bottlenecks.edges):
            words.append("bottleneck")
        if state.network.forbidden_edges:
            words.append("forbidden turn")
        pin = 1.3 * em
        top = 3.2 * em + pin if search.is_offered(state) else 0
        return top, height_of_keys(words, state.map_size[0], em) + pin

    def _own_route(self, state: Snapshot, scale: float) -> list[Feature]:
        if state.own_route is None:
            return []
        if len(self.panes) > 1:  # The panels share it, and each has its numbers elsewhere.
            return marks.own_route(state, scale, pane="glow")
        numbers = () if state.is_dragging else self.panes[0].routes.footprint.discs
        return marks.own_route(state, scale, numbers, self.hub.zoom)

    def _draw_corners(self, state: Snapshot, frame: MapFrame, has_tiles: bool) -> None:
        has_turns = any(pane.turns.data["features"] for pane in self.panes)
        if not state.is_dragging:  # or it would come and go with every move
            self._fit_button = fit_button(self.framing.has_routes_outside, state.is_choosing_area)
        is_on_earth = frame.is_geographic or has_tiles or state.is_choosing_area
        self.corner.html = join(
            search.render(state),
            self._fit_button,
            adding_buttons(state),
            tag(
                "div.keys.row",
                is_on_earth and scale_bar(self.hub.center[0], self.hub.zoom),
                tag("div.legend.row", tag("span.no-entry-key"), "forbidden turn", hidden=not has_turns),
                (tag("div.legend.row", sample, words) for sample, words in self._keys),
            ),
            credit_line(state, has_tiles),
        )

    def _new_pane(self) -> MapPane:
        pane = MapPane()

        def interact(type: str = "", coordinates: Any = None, **_: Any) -> None:
            self.clicks.handle(type, coordinates, pane.map.zoom)

        pane.map.on_interaction(interact)
        return pane

    def _arrange(self, state: Snapshot, count: int) -> None:
        """A pane that is not needed is put aside, because ipyleaflet cannot dispose of a map in the browser."""
        self._all_panes += [self._new_pane() for _ in range(count - len(self._all_panes))]
        self.panes = self._all_panes[:count]
        for pane in self.panes[1:]:
            pane.follow(self.hub)
        for pane in self._all_panes[count:]:
            pane.put_aside()
        columns = count if count <= 3 else math.ceil(math.sqrt(count))
        rows = math.ceil(count / columns)
        with self.box.layout.hold_sync():
            self.box.layout.grid_template_columns = f"repeat({columns}, minmax(0, 1fr))"
            self.box.layout.grid_template_rows = f"repeat({rows}, minmax(0, 1fr))"
        self.box.children = [self.corner, *(pane.box for pane in self._all_panes)]
        kinds = {"maps": True, "panels": count > 1, "crowded": rows > 2, "diagram": layout.is_diagram(state.network)}
        self.box._dom_classes = tuple(f"kspwlo-{kind}" for kind, applies in kinds.items() if applies)

    def _draw_results(self, state: Snapshot, names: list[str], scale: float) -> None:
        shown = state.shown
        zoom = self.hub.zoom
        most = marks.most_labels(state) if state.show_search else 0
        dot = 12 * scale * 3 if layout.is_diagram(state.network) else 4 * scale
        if not names:
            self.panes[0].caption.value = ""
            self.panes[0].draw(shown, state.chosen, zoom, 3 * scale)
            self.panes[0].shade(shown.get(state.focused or next(iter(shown), "")) if most else None, most, dot)
        for name, pane in zip(names, self.panes, strict=False):
            pane.caption.value = caption(name, shown.get(name), name in state.running or state.answers.is_stale)
            pane.draw({name: shown[name]} if name in shown else {}, [name], zoom, 2.5 * scale)
            pane.shade(shown.get(name) if most else None, most, 0.7 * dot)

    def _shared_layers(self, state: Snapshot, frame: MapFrame) -> list[Layer]:
        layers = [self._marks, *self._changes.layers, *self._trip_marks.layers]
        layers += self._streets.layers if self._streets else ()
        for name, node in ({} if state.is_choosing_area else marks.pin_places(state)).items():
            if name != state.dragged:
                self.pins[name].put(frame.position(node))
            layers.append(self.pins[name])
        layers += self.area.paint(state)
        wants_tiles = state.tiles and (frame.is_geographic or state.tab == "place")
        return [*layers, self._tiles] if wants_tiles else layers

    def _follow_view(self, state: Snapshot, scale: float) -> None:
        streets = self._streets
        view = visible_box(self.hub)
        zoom = self.hub.zoom
        routes = [pane.routes.footprint for pane in self.panes]
        if streets and view and self._followed != (streets, view, zoom, scale, routes, self._changed):
            self._followed = (streets, view, zoom, scale, routes, self._changed)
            self._store.workers.submit(
                "streets",
                partial(self._draw_streets, partial(streets.follow, view, zoom, scale, routes, self._changes.marks)),
            )

    def _draw_streets(self, follow: Callable[[], None], _: threading.Event) -> None:
        follow()
        frame = self._frame
        if frame:  # now that there is a map to look at, get ready for the first click
            self._store.workers.submit("snapping", lambda _: frame.prepare_snapping())


def _tile_layer(url: str) -> TileLayer:
    return TileLayer(url=url, max_native_zoom=19, max_zoom=20, attribution="")


# The pins of a trip's stations. Each is made when it is first needed, and then kept.


class Pins(dict[str, Pin]):
    """By the station's name."""

    def __init__(self, on_drop: Callable[[str, Sequence[float]], None]) -> None:
        super().__init__()
        self._on_drop = on_drop

    def __missing__(self, name: str) -> Pin:
        role, _, number = name.partition(" ")
        words = in_words(name)
        title = f"{words[0].upper()}{words[1:]}; drag it, or move it with the arrow keys"
        pin = self[name] = Pin(letter(name), title, partial(self._on_drop, name))
        if number:
            pin.title = f"{title}. Delete removes it"
            pin.icon.html = join(
                tag(f"span.pin.numbered.{role}", letter(name)), tag("span.remove-pin", title=f"Remove {words}")
            )
        return pin

    def name_of(self, text: str) -> str | None:
        """The station whose pin shows this."""
        return next((name for name in list(self) if letter(name) == text), None)


# What sits in the corners of the map: a few buttons, the scale bar, keys and the credits.


def fit_button(has_routes_outside: bool, is_choosing_area: bool = False) -> Markup:
    if has_routes_outside and not is_choosing_area:
        return tag("div.fit.outside", button([_FIT, "Routes leave the view. Show all"], "fit"), role="status")
    label = "Fit the area" if is_choosing_area else "Fit the routes"
    return tag("div.fit", button(_FIT, "fit", title=label, aria_label=label), role="status")


def adding_buttons(state: Snapshot) -> Markup:
    """Panels are too small to give up a corner."""
    stations = state.stations
    is_offered = stations.source and stations.target and state.tab != "place" and not state.side_by_side
    buttons = (
        button(f"+ {tool.title()}", "add", tool, pressed=state.tool == tool, title=hint, aria_label=f"Add a {tool}")
        for tool, hint in _ADDING.items()
    )
    return tag("div.adding", bool(is_offered) and tag("div.segments", buttons))


def keys(shown: list[Mark]) -> list[tuple[Markup, str]]:
    """For the marks that do not explain themselves. Long names would cover the map, and What if lists them."""
    return [
        (Markup(svg.sample(key.sample)), key.words if len(key.words) <= _LONGEST_KEY else key.meaning)
        for key in keys_of(shown)
    ]


def height_of_keys(words: list[str], map_width: float, em: float) -> float:
    """In pixels, with the scale bar, as explorer.css wraps them. It errs on the high side."""
    room = map_width - _CREDIT_PIXELS
    rows = 1
    used = _LONGEST_BAR_PIXELS + 2 * em
    for text in words:
        width = (_EMS_AROUND_A_KEY + _EMS_A_LETTER * len(text)) * em
        if used + width > room:
            rows += 1
            used = 0
        used += width
    return (1.4 * rows + 0.6) * em


def scale_bar(latitude: float, zoom: float) -> Markup:
    """A round distance, as long as it is at this latitude."""
    metres_per_pixel = metres_per_unit(latitude) / 2**zoom
    metres, words = scene.scale_bar(_LONGEST_BAR_PIXELS * metres_per_pixel)
    return tag("div.scale", words, style=f"width:{metres / metres_per_pixel:.0f}px")


def credit_line(state: Snapshot, has_tiles: bool) -> Markup:
    network = state.network
    credits = [network.attribution if state.is_choosing_area else scene.credit(network, layout.is_diagram(network))]
    if (has_tiles or state.place) and OSM_CREDIT not in (network.attribution or ""):
        credits.append(OSM_CREDIT)
    if has_tiles:
        credits.append(state.tile_credit)
    text = " · ".join(str(credit) for credit in credits if credit)
    link = tag("a", OSM_CREDIT, href=scene.OSM_COPYRIGHT, target="_blank", rel="noopener")
    return tag("div.credit", (link if part == OSM_CREDIT else part for part in re.split(f"({OSM_CREDIT})", text)))
