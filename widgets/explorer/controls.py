"""What else a user can set or do in the explorer, still as plain traits and methods."""

import os
import random
import threading
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import traitlets
from numpy.typing import NDArray
from traitlets import Bool, Enum, Float, Int, Unicode, observe, validate

import kspwlo
from kspwlo import KspwloError, Network, Result, streets
from kspwlo.display import captions
from kspwlo.display.closures import MOST_SIGNS, Closures, as_avoid, closures, road_kinds
from kspwlo.errors import note_of, real_number, show, unknown_choice
from kspwlo.geo.carriageways import carriageways_along
from kspwlo.geo.namesakes import namesakes
from kspwlo.network import MAX_WEIGHT, Edge
from kspwlo.options import as_edge_list
from kspwlo.registry import FIGURE_24
from kspwlo.result import Query
from kspwlo.trials import least_theta
from kspwlo.trips import random_trips
from kspwlo.weights import EdgeName
from kspwlo_widgets.explorer.own_route import judged
from kspwlo_widgets.explorer.state import QUESTION
from kspwlo_widgets.explorer.view_state import Camera, ViewState
from kspwlo_widgets.maps.frame import Box, MapFrame

MOST_UNDO_STEPS = 100
PASSING_TABS = ("keep", "place")
NEAR_EXACT_CAVEAT = "Its routes meet θ, but may be a little longer."

Progress = Callable[[str], None]


class PreviousTrip(NamedTuple):
    """The trip that a click on the map replaced."""

    restore: Callable[[], None]
    replaced_by: tuple[Any, Any]


class ExplorerState(ViewState):
    tool: Any = Enum(("trip", "close", "slow", "draw"), "trip", help="What a click on the map does.")
    ended_tool = Unicode(help="The tool that the last change of tab put away.")
    slow_factor = Float(3.0, min=0)
    inspected = Unicode("exact", help="The algorithm whose overlap matrix and search are shown.")
    lit_pair: Any = traitlets.Any(help="The ranks of two routes of `inspected`, whose shared streets are lit.")
    lit_street = Unicode()
    lit_namesake = Int(min=0, help="Which of the separate streets called `lit_street` is lit.")
    network_source = Unicode(help="What `kspwlo.load` takes to get the network again; empty if that is not known.")
    progress = Unicode(help="How far the loading of a network has come.")
    is_raising_theta = Bool(False, read_only=True)
    waypoints: Any = traitlets.Any((), help="The nodes or edges that a route of one's own passes, in order.")
    own_route: Any = traitlets.Any(read_only=True, help="That route with the verdict on it, or None.")
    cities_changed = Int(help="Counts up when a city is renamed or removed, so that the menu is listed anew.")

    def __init__(self, **traits: Any) -> None:
        self._history: list[tuple[Any, Any]] = []
        self._loads = 0
        self.previous_trip: PreviousTrip | None = None
        self.streets_clicked: dict[Any, NDArray[np.intp]] = {}  # per waypoint, all the edges under that click
        self.working_tab: str | None = "routes"  # the last that was open, but for those that save and load
        super().__init__(**traits)

    @property
    def focused(self) -> str | None:
        return self.inspected if self.inspected in self.shown else next(iter(self.shown), None)

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    @property
    def can_restore_trip(self) -> bool:
        """Until the trip that was clicked in its place is changed."""
        return self.previous_trip is not None and self.previous_trip.replaced_by == (self.source, self.target)

    @property
    def closed(self) -> Closures:
        """`avoid` as kinds of road and single streets. Empty while it is bad input, which `error` then names."""
        try:
            return closures(self.network, as_edge_list(self.avoid))
        except KspwloError:
            return Closures([], np.zeros(0, np.intp))

    @property
    def lit_street_edges(self) -> NDArray[np.intp]:
        found = namesakes(self.network, self.lit_street) if self.lit_street else []
        return found[min(self.lit_namesake, len(found) - 1)].edges if found else np.zeros(0, np.intp)

    def choose(self, algorithm: str, chosen: bool = True) -> None:
        """Tick or untick an algorithm. Figure 24's keep their order."""
        names = set(self.chosen) | {algorithm} if chosen else set(self.chosen) - {algorithm}
        self.update(algorithms=[name for name in dict.fromkeys([*FIGURE_24, *kspwlo.ALGORITHMS]) if name in names])

    def switch_to_near_exact(self) -> None:
        with self.together():
            self.choose("exact", False)
            self.choose("near-exact")

    def raise_theta(self, algorithm: str = "exact") -> None:
        """Raise θ to the least that is found to give k routes, and say so in the status line.

        Parameters
        ----------
        algorithm
            Which of the `algorithms` should get k routes. Nothing happens if it has them, or is still searching.
        """
        with self.lock:
            if algorithm not in self.chosen:
                raise unknown_choice("algorithm", algorithm, self.chosen, "The explorer shows")
            result = self.results.get(algorithm) if self.is_valid and algorithm not in self.running else None
            if result and len(result.routes) < result.query.k:
                self.set_trait("is_raising_theta", True)
                self.workers.submit("theta", partial(self._raise_theta, result.query))

    def cancel(self) -> None:
        """Stop what is running. Each search keeps the routes that it has found."""
        with self.lock:
            self._stop_raising_theta()
            super().cancel()

    def swap(self) -> None:
        """Exchange the source and the target."""
        if self.target is not None:
            self.update(source=self.target, target=self.source, waypoints=self.waypoints[::-1])

    def restore_trip(self) -> None:
        """Bring back the trip that a click on the map replaced, with the route of one's own."""
        with self.lock:
            if self.previous_trip and self.can_restore_trip:
                self.previous_trip.restore()

    def random_trip(self, seed: int | None = None) -> None:
        """Choose a trip at random, and move the map to it.

        Parameters
        ----------
        seed
            The same seed gives the same trip. By default each call draws anew.
        """
        with self.lock:
            self.waypoints = ()
            self.set_trip(*random_trips(self.network, 1, random.getrandbits(32) if seed is None else seed)[0])
            self.camera = Camera()

    def close_street(self, edge: EdgeName, *, at: float = 0.5) -> None:
        """Close the whole road at an edge, in both directions, or open it again if it is closed.

        Parameters
        ----------
        edge
            `(u, v)` or `(u, v, key)`, such as one of a route's `edges`.
        at
            Where along the edge to look for the other carriageway of a divided road, from 0 at `u` to 1 at `v`.
        """
        road, closed = streets.whole_road(self.network, edge, at), self._in_full(self.avoid)
        if set(streets.both_ways(self.network, edge)) <= set(closed):
            opened = self._changed_with(edge, {self.network.edge(number) for number in self.closed.singles.tolist()})
            self._change_streets([edge for edge in closed if edge not in opened], self.factors)
        else:
            self._change_streets([edge for edge in closed if edge not in road] + road, self.factors)

    def avoid_roads(self, kind: str, avoided: bool = True) -> None:
        """Avoid all roads of one kind, or allow them again. Streets that were closed singly stay closed.

        Parameters
        ----------
        kind
            "motorways", "tolls" or "tunnels". The network must have some.
        avoided
            False allows them again.
        """
        known = road_kinds(self.network)
        if not known:
            raise KspwloError(f"{self.network.name} has no motorways, tolls or tunnels to avoid.")
        if not isinstance(kind, str) or kind not in known:
            raise unknown_choice("kind of road", kind, known, f"{self.network.name} has")
        closed = closures(self.network, as_edge_list(self.avoid))
        kinds = [name for name in known if (avoided if name == kind else name in closed.kinds)]
        if kinds != closed.kinds:
            self._change_streets(as_avoid(self.network, closed._replace(kinds=kinds)), self.factors)

    def slow_street(self, edge: EdgeName, factor: float | None = None, *, at: float = 0.5) -> None:
        """Multiply the cost of the whole road at an edge, both ways. The same factor a second time takes it back.

        Parameters
        ----------
        edge, at
            As for `close_street`.
        factor
            The multiplier. By default it is the one set in the explorer, which is 3 at first.
        """
        factor = real_number("factor", self.slow_factor if factor is None else factor, 0, MAX_WEIGHT)
        alike = {edge for edge, own in self.factors.items() if own == factor}
        if set(streets.both_ways(self.network, edge)) <= alike:
            restored = self._changed_with(edge, alike)
            self._change_streets(self.avoid, {edge: own for edge, own in self.factors.items() if edge not in restored})
        else:
            road = streets.whole_road(self.network, edge, at)
            self._change_streets(self.avoid, self.factors | dict.fromkeys(road, factor))

    def reset_streets(self) -> None:
        """Open every closed street, and take back every slowing."""
        self._change_streets((), {})

    def undo(self) -> None:
        """Take back the last closing, avoiding, slowing or reset."""
        if self._history:
            avoid, factors = self._history.pop()
            self.update(avoid=avoid, factors=factors)

    def find_street(self, text: str) -> list[str]:
        """Light the street whose name fits best, and move the map to it.

        Parameters
        ----------
        text
            The name or a part of it, whatever the case and accents. An empty text puts the light out.

        Returns
        -------
        list of str
            The names of up to eight streets that fit, the best first.

        Raises
        ------
        KspwloError
            If no street fits.
        """
        found = streets.find_streets(self.network, text)
        if not found and text.strip():
            raise KspwloError(f"No street in {self.network.name} has a name like {show(text)}. Try a part of it.")
        self.light_street(found[0].name if found else "")
        return [street.name for street in found]

    def light_street(self, name: str, namesake: int = 0) -> None:
        """Light one of the separate streets that have exactly this name, and move the map to it."""
        with self.lock:
            self.lit_street, self.lit_namesake = name, namesake
            if len(edges := self.lit_street_edges):
                box = Box.around(MapFrame.of(self.network).shapes.take(edges).points)
                self.camera = Camera(box.grown(0.004))

    def forget_undo_steps(self) -> None:
        self._history = []

    def load(self, source: Any, **options: Any) -> None:
        """Switch to another network, and choose a first trip on it.

        Parameters
        ----------
        source, **options
            As for `kspwlo.load`.
        """
        self.show_network(kspwlo.load(source, **options), "" if options else name_to_load(source))

    def show_network(self, network: Network, source: str = "") -> None:
        with self.together():
            self.network = network
            self.network_source = source

    def open_later(self, message: str, fetch: Callable[[Progress, threading.Event], tuple[Network, str]]) -> None:
        """Switch to the network that `fetch` returns with its name for `load`, showing its progress meanwhile."""
        self._loads += 1
        number = self._loads

        def load(cancel: threading.Event) -> None:
            def show_progress(text: str) -> None:
                if number == self._loads:
                    self.progress = text

            try:
                network, source = fetch(show_progress, cancel)
                MapFrame.of(network)
                if not cancel.is_set():
                    self.show_network(network, source)
                    if self.tab == "place":
                        self.tab = "routes"
                        self.notice = f"{self.notice} {_advice_on(network)}".strip()
            except KspwloError:
                if not cancel.is_set():
                    raise
            finally:
                if cancel.is_set() and number == self._loads:
                    self.notice = f"Cancelled. The map still shows {self.network.name}."
                show_progress("")

        self.error, self.notice, self.progress = "", "", message
        self.workers.submit("network", load)

    def _raise_theta(self, query: Query, cancel: threading.Event) -> None:
        try:
            found = least_theta(query, cancel)
            with self.lock:
                if not cancel.is_set():
                    self._take_theta(query, found.query if found else None)
        finally:
            with self.lock:
                if not cancel.is_set():
                    self._stop_raising_theta()

    def _take_theta(self, asked: Query, found: Query | None) -> None:
        if found is None:
            self.update(algorithms=dict.fromkeys([*self.chosen, "svp-c", "esx-c"]))
            self.notice = f"No θ was found that gives {asked.k} routes. SVP-C and ESX-C show as many as they can find."
            return
        is_stand_in = found.algorithm == "near-exact" != asked.algorithm
        with self.together():
            self.theta = found.theta
            if is_stand_in:
                self.switch_to_near_exact()
        change = f"from {100 * asked.theta:.3g} % to {captions.percent(found.theta)}"
        self.notice = f"Raised θ {change}, the least that was found to give {asked.k} routes." + is_stand_in * (
            f" Exact was too slow, so this is Near-exact. {NEAR_EXACT_CAVEAT}"
        )

    @observe("network", *QUESTION)
    def _stop_raising_theta(self, _: Any = None) -> None:
        self.workers.drop("theta")
        self.set_trait("is_raising_theta", False)

    def _changed_with(self, edge: EdgeName, changed: set[Edge]) -> set[Edge]:
        """The street of `edge`, and the carriageways among `changed` that lie beside it anywhere, or beside those."""
        network = self.network
        found = streets.both_ways(network, edge)
        for own in found[:] if len(changed) > MOST_SIGNS else found:  # A road closed from end to end opens in pieces.
            beside = carriageways_along(network, network.find_edges(own)[0])
            found += [other for other in map(network.edge, beside) if other in changed and other not in found]
        return set(found)

    @validate("waypoints")
    def _as_waypoints(self, proposal: Any) -> tuple[Any, ...]:
        points = () if proposal.value is None else proposal.value
        if isinstance(points, str) or not isinstance(points, Iterable):
            raise KspwloError(f"waypoints is {show(points)}; give a list of nodes, or of edges such as (u, v).")
        return tuple(tuple(point) if isinstance(point, list) else point for point in points)

    @observe("target")
    def _drop_waypoints(self, _: Any) -> None:
        if self.target is None:  # A new trip is being clicked.
            self.waypoints = ()

    @observe("waypoints", "results", "so_far", "inspected")
    def _judge_own_route(self, _: Any) -> None:
        if not self.waypoints:
            self.streets_clicked = {}
            self.workers.drop("own route")
            self.set_trait("own_route", None)
        else:
            self.workers.submit("own route", self._find_own_route)

    def _find_own_route(self, _: threading.Event) -> None:
        with self.lock:
            waypoints, is_searching = self.waypoints, bool(self.running)
            result: Result | None = self.shown.get(self.focused or "")
        if result is None and is_searching:
            return  # The old route stays until there is an answer to judge the new one by.
        found = judged(result, waypoints) if result and waypoints else None
        with self.lock:
            if waypoints == self.waypoints:
                self.set_trait("own_route", found)

    def _in_full(self, edges: Any) -> list[Any]:
        return [self.network.edge(edge) for edge in streets.edge_numbers(self.network, as_edge_list(edges)).tolist()]

    def _change_streets(self, avoid: Any, factors: Any) -> None:
        self._history = [*self._history[1 - MOST_UNDO_STEPS :], (self.avoid, self.factors)]
        self.update(avoid=avoid, factors=factors)

    @observe("network")
    def _start_afresh(self, _: Any) -> None:
        self._history, self.previous_trip = [], None
        self.network_source, self.lit_street, self.tool, self.ended_tool = "", "", "trip", ""
        self.waypoints = ()

    @observe("tab")
    def _leave_tab(self, _: Any) -> None:
        """A tool or a light whose control is out of sight would be a riddle."""
        ended = "" if self.tool == "trip" or self.tab == "place" else self.tool
        self.tool, self.lit_pair = "trip", None
        self.ended_tool = ended
        if self.tab not in PASSING_TABS:
            self.working_tab = self.tab

    @observe("tool")
    def _take_up_tool(self, _: Any) -> None:
        self.ended_tool = ""

    @observe("results", "inspected")
    def _unlight_pair(self, _: Any) -> None:
        self.lit_pair = None


def _advice_on(network: Network) -> str:
    """A place matched to a namesake, or a forgotten companion file, should not go unnoticed."""
    if network.crs:
        return note_of(network.notes, "matched-place") or ""
    lack = "has no CRS, so its costs have no unit" if network.has_coordinates else "has no coordinates"
    return f"{network.name} {lack}. If a .prj, .co or such belongs to it, upload them together."


def name_to_load(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return ""
    path = Path(source).expanduser()
    return str(path.resolve()) if path.is_file() else os.fspath(source)
