"""The explorer: a thin front with traits and methods, on a store and the views that are painted from it."""

import os
from typing import Any, ClassVar, Self

from IPython import get_ipython
from ipywidgets import HBox, VBox

import kspwlo
from kspwlo.network.weights import EdgeName
from kspwlo.scenario import Scenario
from kspwlo.search.registry import find_algorithm, on_register
from kspwlo_widgets.explorer import background, trip
from kspwlo_widgets.explorer.background import connect
from kspwlo_widgets.explorer.painter import Painter
from kspwlo_widgets.explorer.side_panel import SidePanel
from kspwlo_widgets.explorer.state import QUESTION, Snapshot, Store
from kspwlo_widgets.explorer.status_line import StatusLine
from kspwlo_widgets.explorer.tabs import areas, streets
from kspwlo_widgets.explorer.tabs.keep import capture, restore
from kspwlo_widgets.explorer.tabs.loading import name_to_load
from kspwlo_widgets.explorer.tabs.sweep_chart import theta_after
from kspwlo_widgets.explorer.tabs.tab import Event
from kspwlo_widgets.explorer.toolbar import Toolbar
from kspwlo_widgets.explorer.traits import OSM_TILES, ExplorerTraits
from kspwlo_widgets.explorer.trip import raise_theta
from kspwlo_widgets.explorer.view.maps import MapView
from kspwlo_widgets.html import Action, Page, algorithm_class
from kspwlo_widgets.maps.layers import close_all


class Explorer(ExplorerTraits, VBox):
    """A map on which to click a trip and compare the algorithms' routes.

    Its attributes are traits: set one, and the searches and the map follow in the background. Call `wait` before you
    read `results`, also in an observer. A value that `kspwlo.solve` would refuse shows in `error`, and the last
    results stay.

    Parameters
    ----------
    network
        Anything that `kspwlo.load` takes. By default it is Gothenburg.
    **settings
        First values for `profile` and the attributes below, except `results`, `own_route` and `error`.

    Attributes
    ----------
    network
        The `kspwlo.Network` on display. Setting it opens all streets again. The trip and the areas stay if it covers
        the trip, and otherwise it gets a new one.
    source, target
        The nodes where the trip starts and ends, or a list of several each. While one is None, nothing is searched.
    k, theta, weight, avoid, factors, similarity, max_stretch, turns, turn_costs, via, at_most, seed
        As for `kspwlo.solve`. A network for walking or cycling opens on Real routes, unless you give a `weight`,
        `turn_costs` or a `similarity`.
    lorry
        As for `kspwlo.solve`. It reads as a mapping of the measures that were given, which is empty for no lorry.
    areas
        Each `kspwlo.Area` that was drawn, uploaded, or given to `add_area` or as `avoid`.
    algorithms
        The names of the algorithms to run. At first they are "k-shortest" and "exact".
    options
        Per algorithm, its own options, such as `{"esx": {"order": "maxp"}}`.
    time_limit
        The seconds that each algorithm may take, 10 at first, or None for no limit.
    waypoints
        The nodes or edges that a route of your own passes, in order.
    side_by_side
        Whether each algorithm has a map of its own. Otherwise all routes lie on one.
    show_search
        Whether to shade the map by the labels that the search made at each junction.
    show_bottlenecks
        Whether to mark the streets that every route must use.
    projector
        Whether type and lines are large enough for a class to read.
    tiles
        Whether an online map lies under the streets. It is off at first.
    tile_url, tile_credit
        Where that map comes from, and whom to credit for it. By default they are read from `KSPWLO_TILE_URL` and
        `KSPWLO_TILE_CREDIT`, and without those the map is OpenStreetMap's.
    tab
        The open tab: "routes", "compare", "sweep", "what-if", "algorithms", "keep" or "place". None closes it.
    results
        A result per algorithm, as from `kspwlo.compare`. It is read-only.
    own_route
        The shortest route through the `waypoints`, or None without any. Its `words` say how it compares with the routes
        found, and its `verdict` is a `kspwlo.verdict.Verdict`, or None if there is no such route.
    error, notice, progress
        What the status line says: the last bad input or failure, a remark on what has just happened, and how far the
        loading of a network has come. Each is "" if there is nothing to say.
    running, so_far, slow, held
        The algorithms that are searching, the routes that they have found until now, those of them that are taking
        long, and those that wait for a dragged pin to be let go. They are read-only.
    compiling, is_raising_theta, is_dragging
        Whether the explorer waits for the compiler or for **Get k routes**, and whether a pin or a slider is held.
    tool, slow_factor
        What a click on the map does, such as "trip", "stop", "close" or "slow", and by how much "slow" slows.
    inspected, lit_pair
        The algorithm that the Compare tab shows, and the ranks of two of its routes whose shared streets are lit.
    network_source
        What `kspwlo.load` takes to get the network again, or "" if that is not known.
    camera, lit_street, lit_namesake, ended_tool, registrations, cities_changed
        These serve the explorer's own parts, and may change in any release.

    Examples
    --------
    >>> explorer = Explorer("paper-example", k=2)
    >>> explorer.wait()
    True
    >>> explorer.results["exact"].costs
    [8.0, 10.0]
    """

    # Per notebook cell: which run of it is the latest, and the explorers which that run made.
    _made_by: ClassVar[dict[str, tuple[str, list["Explorer"]]]] = {}

    def __init__(self, network: Any = None, **settings: Any) -> None:
        source = "gothenburg" if network is None else network
        loaded = kspwlo.load(source)
        first = {
            "network": loaded,
            "network_source": name_to_load(source),
            "tile_url": os.environ.get("KSPWLO_TILE_URL") or OSM_TILES,
            "tile_credit": os.environ.get("KSPWLO_TILE_CREDIT", ""),
        }
        self._is_tiles_given = "tiles" in settings
        self.store = Store()
        connect(self.store)
        try:
            self.store.open(**self._checked(first | settings))
            super().__init__()
            self._set_widget_traits(settings)
            self._build_view()
        except BaseException:
            self.close()
            raise
        on_register(self._take_registered)
        self._replace_earlier_run()

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the searches have ended and `results` answers the present question.

        Parameters
        ----------
        timeout
            The most seconds to wait. By default there is no limit.

        Returns
        -------
        bool
            True if the results are there. False if time ran out first, or if the question holds bad input.
        """
        return self.store.wait(timeout)

    def cancel(self) -> None:
        """Stop what is running. Each search keeps the routes that it has found."""
        self.store.apply(background.cancel)

    def keep_going(self, algorithm: str) -> None:
        """Run a search again with no time limit. If near-exact has given up, it also halves its looseness.

        Parameters
        ----------
        algorithm
            The name of one of the `algorithms`.
        """
        self.store.apply(background.keep_going, algorithm)

    def raise_theta(self, algorithm: str = "exact") -> None:
        """Raise θ to the least that is found to give k routes, and say so in the status line.

        Parameters
        ----------
        algorithm
            Which of the `algorithms` should get k routes. Nothing happens if it has them, or is still searching.
        """
        self.store.apply(raise_theta, algorithm)

    def load(self, source: Any, **options: Any) -> None:
        """Switch to another network. The trip stays if that covers it, and otherwise a first one is chosen.

        Parameters
        ----------
        source, **options
            As for `kspwlo.load`.
        """
        self.update(network=kspwlo.load(source, **options), network_source="" if options else name_to_load(source))

    def swap(self) -> None:
        """Exchange the source and the target, and make the stops in the opposite order."""
        self.store.apply(trip.swap)

    def random_trip(self, seed: int | None = None) -> None:
        """Choose a trip at random, and move the map to it.

        Parameters
        ----------
        seed
            The same seed gives the same trip. By default each call draws anew.
        """
        self.store.apply(trip.random_trip, seed)

    def close_street(self, edge: EdgeName, *, at: float = 0.5) -> None:
        """Close the whole road at an edge, in both directions, or open it again if it is closed.

        Parameters
        ----------
        edge
            `(u, v)` or `(u, v, key)`, such as one of a route's `edges`.
        at
            Where along the edge to look for the other carriageway of a divided road, from 0 at `u` to 1 at `v`.
        """
        self.store.apply(streets.close_street, edge, at)

    def avoid_roads(self, kind: str, avoided: bool = True) -> None:
        """Avoid all roads of one kind, or allow them again. Streets that were closed singly stay closed.

        Parameters
        ----------
        kind
            "motorways", "tolls" or "tunnels". The network must have some.
        avoided
            False allows them again.
        """
        self.store.apply(streets.avoid_roads, kind, avoided)

    def slow_street(self, edge: EdgeName, factor: float | None = None, *, at: float = 0.5) -> None:
        """Multiply the cost of the whole road at an edge, both ways. The same factor a second time takes it back.

        Parameters
        ----------
        edge, at
            As for `close_street`.
        factor
            The multiplier. By default it is the one set in the explorer, which is 3 at first.
        """
        self.store.apply(streets.slow_street, edge, factor, at)

    def add_area(
        self, within: Any, factor: float | None = None, *, name: str | None = None, spare_bridges: bool = False
    ) -> None:
        """Close or slow every street that runs through an area, and show the area on the map.

        Parameters
        ----------
        within
            A Shapely polygon in the network's CRS, or a GeoSeries or GeoDataFrame of polygons in any CRS.
        factor
            What the cost of its streets is multiplied by. By default they are closed.
        name
            What to call it in the list and in figures.
        spare_bridges
            Leave a street alone where it crosses the area on a bridge.
        """
        self.store.apply(areas.add_area, within, factor, name, spare_bridges)

    def reset_streets(self) -> None:
        """Open every closed street, take back every slowing, and remove the areas. The lorry stays."""
        self.store.apply(streets.reset_streets)

    def undo(self) -> None:
        """Take back the last change of the question or of the network, whether the mouse or your code made it."""
        self.store.undo()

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
        return self.store.apply(streets.find_street, text)

    def to_scenario(self) -> str:
        """Save the question and the view, to open them again later.

        Returns
        -------
        str
            A small JSON text for `from_scenario`. It names the network and does not contain it.
        """
        return capture(self.store.now).to_json()

    @classmethod
    def from_scenario(cls, scenario: Any, network: Any = None) -> Self:
        """Open a saved scenario in a new explorer.

        Parameters
        ----------
        scenario
            What `to_scenario` returned, or the path of a file that holds it.
        network
            The network to show. By default the scenario's own is loaded by its name.

        Returns
        -------
        Explorer
            If the map data has changed since, its status line says so.

        Notes
        -----
        It opens on the city of the menu that has exactly its map data, even if that has been renamed, and else on the
        city of the same name and mode. A network that came from a file is read again, with the same options.
        """
        saved = Scenario.read(scenario)
        found, name = saved.locate() if network is None else (network, None)
        explorer = cls(found, source=None, target=None)
        try:
            with explorer.store.unrecorded():
                restore(explorer.store, saved, explorer.network, name or explorer.network_source)
        except BaseException:
            explorer.close()
            raise
        return explorer

    @classmethod
    def from_row(cls, network: Any, row: Any, batch: Any = None) -> Self:
        """Open one trip of a batch in a new explorer, with the settings that the batch was run with.

        Parameters
        ----------
        network
            The network on which the batch was solved.
        row
            A row such as `batch.loc[5]`. With `batch`, it may also be an index label or a row from `itertuples`.
        batch
            The table from `kspwlo.solve_many` or `kspwlo.batch.read_batch`. A row from `loc` does not need it.

        Returns
        -------
        Explorer
            It shows the batch's algorithm alone.
        """
        from kspwlo.batch import query_of
        from kspwlo.batch.settings import RECORD_KEY

        if batch is None and hasattr(row, "to_frame"):
            batch = row.to_frame().T
            batch.attrs = row.attrs
        if batch is None:
            raise kspwlo.KspwloError("Give a row as batch.loc[label], or give the batch too: batch=batch.")
        query = query_of(batch, row)
        algorithm = find_algorithm(query["algorithm"])
        algorithm_options = {option.name: query[option.name] for option in algorithm.options if option.name in query}
        settings = {name: query[name] for name in QUESTION if query.get(name) is not None}
        explorer = cls(network, algorithms=[algorithm.name], options={algorithm.name: algorithm_options}, **settings)
        if batch.attrs[RECORD_KEY]["network"].get("hash") != explorer.network.fingerprint:
            explorer.notice = "This batch was run on different map data, so the routes may differ."
        return explorer

    def close(self) -> None:
        """Stop the searches, and remove the explorer from the page."""
        if not hasattr(self, "store"):
            return
        self.store.workers.close()
        if hasattr(self, "maps"):
            self._painter.end()
            self.maps.close()
        close_all([self])

    def __repr__(self) -> str:
        return f"<Explorer of {self.network.name}: k = {self.k}, θ = {self.theta}>"

    def _build_view(self) -> None:
        store = self.store
        self._painter = painter = Painter(store)
        self.maps = MapView(store, painter.request)
        self.toolbar = Toolbar(store, painter.catch_up)
        self.side_panel = SidePanel(store, painter.request)
        self.status_line = StatusLine(store, self.maps.clicks.undo)
        middle = HBox([self.maps.box, self.side_panel.widget], _dom_classes=["kspwlo-middle"])
        actions: dict[str, Action] = {
            "resize": self.maps.clicks.note_size,
            "move-view": lambda _: store.change(view_moves=store.now.view_moves + 1),
            "drag-pin": self._drag_pin,
            "grab": lambda _: store.change(is_dragging=True),
            "let-go": lambda _: self.maps.clicks.let_go(),
            "step-pin": self.maps.step_pin,
            "remove-pin": self.maps.remove_pin,
            "finish-area": lambda _: self.maps.clicks.finish_area(),
            "undo": lambda _: self.maps.clicks.undo(),
            "escape": lambda _: self.maps.clicks.put_tool_away(),
            "confirm": lambda _: store.forget_error(),
            "click-cross": self.maps.click_cross,
            "chart-key": lambda event: store.act(lambda: self._move_in_chart(event["key"])),
            "recall-tiles": self._recall_tiles,
        }
        self.page = Page(actions, store.report)
        self.children = [self.toolbar.box, middle, self.status_line.widget, self.page]
        self.observe(lambda _: self.toolbar.show_sliders(), ["k", "theta"])
        store.observer = self._tell_observers
        painter.begin(
            [self.maps.paint, self.toolbar.paint, self._paint_classes], [self.side_panel.paint, self.status_line.paint]
        )

    def _take_registered(self, _: str) -> None:
        if not self.store.workers.is_closed:
            self.page.style_algorithms()
            self.store.change(registrations=self.registrations + 1)

    def _recall_tiles(self, _: Event) -> None:
        if not self._is_tiles_given:
            self.tiles = True

    def _move_in_chart(self, key: str) -> None:
        state = self.store.now
        if state.chart and state.question:
            with self.store.as_gesture("theta"):
                self.store.change(theta=theta_after(key, state.chart.intervals, state.question.theta))

    def _drag_pin(self, event: Event) -> None:
        """The browser sends its newest position only when it is asked for it, so moves never queue up."""
        try:
            self.maps.drag(event)
            self._painter.catch_up()
        finally:
            self.page.send({"ready": True})

    def _paint_classes(self, state: Snapshot) -> None:
        self.page.maps = self.maps.model_ids
        fading = [*state.shown] if state.answers.is_stale else []
        classes = ["explorer", *(f"running-{algorithm_class(name)}" for name in fading)]
        if state.projector:
            classes.append("projector")
        if state.tool != "trip":
            classes.append("has-tool")
        if state.tool == "area":
            classes.append("drawing-area")
        self._dom_classes = ("kspwlo", *(f"kspwlo-{name}" for name in classes))

    def _replace_earlier_run(self) -> None:
        """When a cell runs again its old output is gone, so the explorers that it showed can stop."""
        kernel = getattr(get_ipython(), "kernel", None)
        request = kernel.get_parent() if kernel else {}
        cell = request.get("metadata", {}).get("cellId")
        if cell:
            run = request["header"]["msg_id"]
            earlier_run, explorers = self._made_by.get(cell, (run, []))
            while earlier_run != run and explorers:
                explorers.pop().close()
            self._made_by[cell] = (run, [*explorers, self])
