"""All that the explorer knows at one moment. A view reads one snapshot, so it cannot mix two questions."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo import ALGORITHMS, Comparison, KspwloError, Network, Result
from kspwlo.analysis.comparison import SECONDS_EACH
from kspwlo.display.closures import Closures, closures
from kspwlo.display.layout import Box
from kspwlo.display.palette import BASELINE
from kspwlo.downloading.area import Place
from kspwlo.network.naming import Match
from kspwlo.network.roads import namesakes
from kspwlo.search.avoiding import as_edge_list
from kspwlo.search.options import Options, Query
from kspwlo.theta_sweep import Sweep
from kspwlo_widgets.explorer.state.opening_trip import Trip
from kspwlo_widgets.explorer.state.searches import FIRST_ALGORITHMS, Answers, Kept, Question
from kspwlo_widgets.explorer.state.stations import Stations

if TYPE_CHECKING:
    from kspwlo_widgets.explorer.tabs.own_route import OwnRoute

TABS = ("routes", "compare", "sweep", "what-if", "algorithms", "keep", "place")
PASSING_TABS = ("keep", "place")  # They are opened to save or to load, and not to work in.
TOOLS = ("trip", "close", "slow", "area", "draw", "stop", "target")


@dataclass(frozen=True, eq=False)
class Camera:
    """A request to move the map: to a box or, without one, to the routes. Each new object is a new request."""

    box: Box | None = None
    margin: float = 40


class Step(NamedTuple):
    """What Undo brings back: the `settings` that were changed, and the `answers` to them, as they were before."""

    settings: Mapping[str, Any]
    answers: Kept
    gesture: Hashable  # A further change by the same gesture joins this step.


class Download(NamedTuple):
    """A city on its way. `fetch` gives the network, and what `kspwlo.load` takes to get it again."""

    name: str
    fetch: Callable[[Callable[[str], None], threading.Event], tuple[Network, str]]
    is_of_chosen_area: bool = False  # the one under Other place, which it then uses up
    progress: str = ""
    will_open: bool = True  # Once the user has turned to another city or place, it only joins the menu.


class Chart(NamedTuple):
    """The sweep of `query` over all θ, as far as it has come."""

    query: Query
    intervals: Sweep
    is_running: bool


class Bottlenecks(NamedTuple):
    """The edges that every route of `query` must use, or why they were not found."""

    query: Query
    edges: Sequence[int] = ()
    failure: str = ""
    is_running: bool = False


class Search(NamedTuple):
    """What the field on the map has found: each place with the words that tell it from the others."""

    text: str = ""
    found: Sequence[tuple[str, Match]] = ()
    is_by_likeness: bool = False  # Nothing has just this name.
    lit_edge: int | None = None  # by the place that was last shown


@dataclass(frozen=True, eq=False)
class Snapshot(Options):
    """The settings of the question take any value. One that `solve` would refuse shows in `error`."""

    network: Network
    _: KW_ONLY
    network_source: str = ""  # what `kspwlo.load` takes to get it again; empty if that is not known

    # The question. The other options of `solve` have their usual defaults.
    source: Any = None
    target: Any = None
    algorithms: Any = FIRST_ALGORITHMS
    options: Any = field(default_factory=dict)
    factors: Any = field(default_factory=dict)
    similarity: Any = "paper"
    time_limit: Any = SECONDS_EACH
    lorry: Any = field(default_factory=dict)
    has_pressed_paper: bool = False  # Otherwise a network for walking or cycling opens on Real routes,
    is_real_by_default: bool = False  # and they are on just for that reason.
    show_search: bool = False
    show_bottlenecks: bool = False
    opening_trips: tuple[Trip, ...] = ()  # While the best of these is being chosen, nothing else is searched.
    registrations: int = 0  # counts up when an algorithm is registered
    asked: Question | None = None  # all that, checked; None if it is bad input

    # What has come of it
    answers: Answers = field(default_factory=Answers)
    own_route: "OwnRoute | None" = None
    chart: Chart | None = None
    bottlenecks: Bottlenecks | None = None
    timings: Mapping[Result, float] = field(default_factory=dict)  # the seconds of each search when run alone
    is_raising_theta: bool = False
    error: str = ""
    notice: str = ""
    progress: str = ""  # how far the loading of a network has come
    making: tuple[str, ...] = ()  # the files that are being made for download

    # The user's hand
    tool: str = "trip"  # what a click on the map does
    ended_tool: str = ""  # the tool that the last change of tab put away
    slow_factor: float = 3.0
    undo_steps: tuple[Step, ...] = ()
    search: Search = field(default_factory=Search)
    searches_ended: int = 0  # counts up when the search field is to be emptied
    corners: tuple[tuple[float, ...], ...] = ()  # of the area that is being drawn, in world units
    waypoints: tuple[Any, ...] = ()
    streets_clicked: Mapping[Any, NDArray[np.intp]] = field(default_factory=dict)  # the edges under each waypoint
    is_dragging: bool = False  # A pin or a slider is held. Meanwhile, only quick algorithms search.
    dragged: str | None = None  # the station whose pin that is, or the handle of the box
    pointed_at: Mapping[str, Any] = field(default_factory=dict)  # per station: the point clicked, and its junction's

    # What to download
    mode: str = "drive"
    matches: tuple[Place, ...] = ()  # of the last look-up
    place: Place | None = None  # the one that is chosen
    area_box: Box | None = None  # without it, the whole place is meant
    box_name: str = ""  # as the user typed it
    download: Download | None = None  # the one that is under way
    failed_download: Download | None = None  # the one that `error` is about

    # The view
    side_by_side: bool = False
    has_added_algorithms: bool = False  # Side by side has ticked Figure 24's, and takes them away again.
    projector: bool = False
    tiles: bool = False
    tiles_before_world: bool | None = None  # while Other place shows the world
    tile_url: str = ""
    tile_credit: str = ""
    tab: str | None = "routes"
    working_tab: str | None = "routes"  # the last that was open, but for the passing ones
    inspected: str = "exact"  # the algorithm whose overlap matrix and search are shown
    chart_algorithm: str | None = None  # if the user has picked one
    lit_pair: Any = None  # the ranks of two of its routes, whose shared streets are lit
    lit_street: str = ""
    lit_namesake: int = 0  # which of the separate streets of that name
    camera: Camera = field(default_factory=Camera)
    is_view_held: bool = False  # The map must not move under a user who is choosing a trip.
    view_moves: int = 0  # counts up when the user pans or zooms
    map_size: tuple[float, float] | None = None
    visible_box: Box | None = None
    cities_changed: int = 0  # counts up when a city is renamed or removed

    @property
    def is_valid(self) -> bool:
        return self.asked is not None

    @property
    def question(self) -> Query | None:
        """What the first algorithm was asked, if anything."""
        return next((request.query for request in (self.asked or {}).values()), None)

    @cached_property
    def chosen(self) -> list[str]:
        """The names in `algorithms` that exist."""
        return [name for name in self.algorithms if isinstance(name, str) and name in ALGORITHMS]

    @property
    def results(self) -> Comparison:
        return self.answers.results

    @property
    def shown(self) -> dict[str, Result]:
        return self.answers.shown

    @property
    def so_far(self) -> dict[str, Result]:
        return self.answers.so_far

    @property
    def running(self) -> tuple[str, ...]:
        return tuple(self.chosen) if self.opening_trips and self.is_valid else self.answers.running

    @property
    def slow(self) -> tuple[str, ...]:
        return self.answers.slow

    @property
    def held(self) -> tuple[str, ...]:
        return self.answers.held

    @property
    def compiling(self) -> bool:
        return self.answers.is_compiling

    @property
    def is_answered(self) -> bool:
        """Whether `results` holds an answer from each algorithm to the present question."""
        return self.asked is not None and not self.running and self.results.keys() == self.asked.keys()

    @cached_property
    def stations(self) -> Stations:
        """Where the pins stand. After bad input the last routes stay, and so do their stations."""
        holder = self if self.is_valid or not self.shown else next(iter(self.shown.values())).query
        return Stations.of(self.network, holder.source, holder.via, holder.target)

    @property
    def is_finding_bottlenecks(self) -> bool:
        return self.bottlenecks is not None and self.bottlenecks.is_running

    @property
    def yardstick(self) -> str | None:
        """The algorithm against which a route of one's own is judged. It is never the baseline, which ignores θ."""
        return next((name for name in (self.inspected, *self.chosen) if name in self.chosen and name != BASELINE), None)

    @property
    def focused(self) -> str | None:
        """The algorithm to look at closely. It is the baseline only if the user asks for that."""
        return self.inspected if self.inspected in self.chosen else self.yardstick

    @property
    def is_choosing_area(self) -> bool:
        """Whether the map shows something to download."""
        return self.tab == "place" and (self.place is not None or self.area_box is not None)

    @cached_property
    def closed(self) -> Closures:
        """`avoid` as kinds of road and single streets. Empty while it is bad input, which `error` then names."""
        try:
            return closures(self.network, as_edge_list(self.avoid))
        except KspwloError:
            return Closures([], np.zeros(0, np.intp))

    @property
    def lit_street_edges(self) -> NDArray[np.intp]:
        if not self.lit_street and self.search.lit_edge is not None:
            return np.array([self.search.lit_edge])
        found = namesakes(self.network, self.lit_street) if self.lit_street else []
        return found[min(self.lit_namesake, len(found) - 1)] if found else np.zeros(0, np.intp)


def differs(one: Any, other: Any) -> bool:
    """Settings may hold anything, such as an array, which has no simple answer to `!=`."""
    try:
        return one is not other and (type(one) is not type(other) or bool(one != other))
    except (TypeError, ValueError):
        return True
