"""A scenario: one question about one network, and how it is shown, as small versioned JSON."""

import json
import os
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.analysis.comparison import SECONDS_EACH, Comparison
from kspwlo.errors import KspwloError, counted, show, warn, whole_number
from kspwlo.network import Network, NodeId
from kspwlo.network.core import MODES
from kspwlo.network.lorry import UNITS
from kspwlo.network.projection import WGS84, metres_between, to_lonlat
from kspwlo.network.spot import Spot, spot_on
from kspwlo.search.avoiding import with_avoid_sorted
from kspwlo.search.options import (
    SHARED_BY_ALGORITHMS,
    Options,
    end_from_json,
    end_to_json,
    from_json,
    id_from_json,
    to_json,
    values_of,
)
from kspwlo.search.registry import FIGURE_24, find_algorithm
from kspwlo.search.solving import solve

FORMAT = "kspwlo-scenario"
VERSION = 4
MAX_BYTES = 10 * 2**20
_SAME_NODE_METRES = 5  # A node with the same id, no further away than this, has not moved.

EdgeKey = tuple[Hashable, ...]


@dataclass(frozen=True)
class Scenario(Options):
    """Everything needed to ask the same question again, except the network itself.

    The explorer saves scenarios, and `Scenario.read` opens them.

    Attributes
    ----------
    network, fingerprint
        A name or a path for `kspwlo.load`, and the fingerprint that the network had.
    mode
        Whom that network is for: "drive", "bike" or "walk". It is None for any other graph, and in older scenarios.
    file_options
        If the network was read from a file, the options that `kspwlo.load` was given for it. Otherwise None.
    source, target, k, theta, weight, avoid, factors, similarity, max_stretch, turns, turn_costs, via, at_most, seed
        As for `kspwlo.solve`. An end with several nodes is a list.
    algorithms, time_limit
        As for `kspwlo.compare`.
    options
        Per algorithm, its own options, such as `{"esx": {"order": "maxp"}}`.
    places
        The latitude and longitude of the "source" and the "target", to find them again in newer map data. Stops and
        several ends are numbered, as in "stop 1" and "target 2".
    view
        The explorer's settings. They have no effect on the routes.
    waypoints
        The nodes or edges that the user's own route passes in the explorer.
    lorry, areas
        As for `kspwlo.solve`. The lorry is a mapping of its measures.
    """

    network: str
    fingerprint: str
    source: NodeId | list[NodeId] | None
    target: NodeId | list[NodeId] | None
    _: KW_ONLY
    mode: str | None = None
    file_options: Mapping[str, Any] | None = None
    algorithms: tuple[str, ...] = FIGURE_24
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    places: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    view: Mapping[str, Any] = field(default_factory=dict)
    waypoints: tuple[Hashable, ...] = ()
    # These options have another default here, or another form.
    time_limit: float | None = SECONDS_EACH
    factors: Mapping[EdgeKey, float] = field(default_factory=dict)
    lorry: Any = field(default_factory=dict)

    def to_json(self) -> str:
        """Write the scenario as text.

        Returns
        -------
        str
            JSON with a version number, which `read` opens in this and every later release.
        """
        stored = to_json(with_avoid_sorted(vars(self)))
        for end in ("source", "target"):
            stored[end] = end_to_json(stored[end])
        if self.file_options is None:
            del stored["file_options"]
        trip = {name: stored.pop(name) for name in ("network", "fingerprint", "source", "target")}
        content = {"format": FORMAT, "version": VERSION, **trip, **stored}
        lines = (f" {json.dumps(key)}: {json.dumps(value, default=_plain)}" for key, value in content.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def read(cls, source: "str | bytes | os.PathLike[str] | Mapping[str, Any] | Scenario") -> "Scenario":
        """Open a saved scenario.

        Parameters
        ----------
        source
            The path of its file, its JSON as text or bytes, or that JSON parsed into a dictionary.

        Returns
        -------
        Scenario
            Its network is not loaded yet.
        """
        if isinstance(source, Scenario):
            return source
        content = _parsed(source)
        if not isinstance(content, Mapping) or content.get("format") != FORMAT:
            raise KspwloError("This is not a kspwlo scenario. Save one in the explorer's Keep tab.")
        if whole_number("The scenario's version", content.get("version"), 1) > VERSION:
            raise KspwloError(
                f"This scenario has version {content['version']}, and this kspwlo reads up to {VERSION}. "
                "Upgrade kspwlo to open it."
            )
        is_older = content["version"] < VERSION
        values: dict[str, Any] = {"similarity": "paper"} if is_older else {}
        for name in (attribute.name for attribute in fields(cls)):
            try:
                if name in content or name in ("network", "fingerprint", "source", "target"):
                    stored = _MIGRATIONS[name](content[name]) if is_older and name in _MIGRATIONS else content[name]
                    values[name] = _READERS.get(name, partial(from_json, name))(stored)
            except KspwloError as error:
                raise KspwloError(f'In the scenario\'s "{name}": {error}') from None
            except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
                raise KspwloError(f'The scenario\'s "{name}" is missing or damaged. Save it again.') from None
        return cls(**values)

    def find_network(self) -> Network:
        """Load the network that the scenario was made on.

        Returns
        -------
        Network
            The one that it names or, if that is gone or has other map data, a city of the menu that has the same data.
        """
        return self.locate()[0]

    def locate(self) -> tuple[Network, str]:
        """Load the network as `find_network` does, and tell under which name it was found.

        Returns
        -------
        tuple
            The network, and its name for `kspwlo.load`. That is empty if the name alone does not give it.
        """
        from kspwlo.readers.loading import load

        try:
            named = load(self.network, **(self.file_options or {}))
            problem = None
        except KspwloError as error:
            named = None
            problem = error
        is_exact = named is not None and named.fingerprint == self.fingerprint
        if not is_exact and (found := self.exact_city()):
            return found
        if named is not None and self.is_for_mode_of(named):
            return named, "" if self.file_options else self.network
        if problem is None:
            why = "What has that name here is for another mode."
        elif problem.kind == "unknown-city":  # Its advice, to download the name, would bring other data.
            why = "No city or file has that name here."
        else:
            why = str(problem)
        raise KspwloError(f"This scenario was made on {self.made_on()}; load that network and pass it along. {why}")

    def made_on(self) -> str:
        """Say which network the scenario needs.

        Returns
        -------
        str
            Such as `the file "aachen.osm.pbf", in mode bike`.
        """
        mode = f", in mode {self.mode}" if self.mode else ""
        if self.file_options is None:
            return show(self.network) + mode
        options = (f"{name}={value!r}" for name, value in self.file_options.items() if name not in ("mode", "name"))
        read_with = ", ".join(options)
        file = f"the file {show(PureWindowsPath(self.network).name)}{mode}"
        return f"{file}, read with {read_with}" if read_with else file

    def is_for_mode_of(self, network: Network) -> bool:
        """Tell whether a network of the scenario's name can stand in for its own.

        Parameters
        ----------
        network
            The namesake.

        Returns
        -------
        bool
            False if the two are known to be for different modes.
        """
        return None in (self.mode, network.mode) or self.mode == network.mode

    def exact_city(self) -> tuple[Network, str] | None:
        """Look in the menu for a city with exactly the scenario's map data, whatever it is called by now.

        Returns
        -------
        tuple or None
            The network and its name, or None if there is no such city.
        """
        from kspwlo import catalogue, cityfile
        from kspwlo.readers.loading import load

        wanted = catalogue.city_name(PureWindowsPath(self.network[-catalogue.MAX_NAME_BYTES :]).name.split(".")[0])
        likeness = {city: SequenceMatcher(None, city.name, wanted).ratio() for city in catalogue.list_cities()}
        for city in sorted(likeness, key=lambda city: -likeness[city]):
            is_city_file = city.path.suffix == cityfile.SUFFIX
            options = {} if is_city_file else self.file_options or {}
            # Other files are slow to read, so only namesakes are.
            if is_city_file or catalogue.city_name(city.path.name.split(".")[0]) == wanted:
                with suppress(KspwloError):
                    network = load(city.name, **options)
                    if network.fingerprint == self.fingerprint:
                        return network, "" if options else city.name
        return None

    def fitted_to(self, network: Network) -> tuple["Scenario", str]:
        """Carry the scenario over to a network whose map data may have changed.

        The trip's ends and stops are found again by their places. What the network lacks is left out.

        Parameters
        ----------
        network
            The network on which to ask the question.

        Returns
        -------
        tuple
            A new scenario, and a warning that says what changed. The warning is empty for the same map data.
        """
        avoid = tuple(edge for edge in self.avoid if _has_edge(network, edge))
        factors = {edge: factor for edge, factor in self.factors.items() if _has_edge(network, edge)}
        remarks = []
        if network.fingerprint != self.fingerprint:
            remarks.append("This scenario was made on different map data, so the routes may differ.")
        lost = len(self.avoid) - len(avoid) + len(self.factors) - len(factors)
        if lost:
            remarks.append(f"Left out {counted(lost, 'closed or slowed edge')} that this network lacks.")
        waypoints = tuple(point for point in self.waypoints if point in network or _has_edge(network, point))
        lost = len(self.waypoints) - len(waypoints)
        if lost:
            remarks.append(f"Left out {counted(lost, 'point')} of your own route.")
        turn_costs = self.turn_costs
        if isinstance(turn_costs, Mapping):
            kept = {turn: cost for turn, cost in turn_costs.items() if _has_turn(network, turn)}
            lost = len(turn_costs) - len(kept)
            if lost:
                remarks.append(f"Left out the cost of {counted(lost, 'turn')} that this network lacks.")
            turn_costs = kept or None
        areas = self.areas if network.crs else tuple(replace(area, crs=None) for area in self.areas)
        trip, moves = self._find_trip(network)
        fitted = replace(
            self, fingerprint=network.fingerprint, avoid=avoid, factors=factors, waypoints=waypoints,
            turn_costs=turn_costs, areas=areas, **trip,
        )  # fmt: skip
        remarks += moves
        return fitted, " ".join(remarks)

    def solve(self, network: Network | None = None) -> Comparison:
        """Run the scenario's algorithms, without the explorer. It warns if the map data has changed.

        Parameters
        ----------
        network
            The network to search. By default `find_network` loads it.

        Returns
        -------
        Comparison
            A result for each algorithm.
        """
        network = network or self.find_network()
        asked, warning = self.fitted_to(network)
        if warning:
            warn(warning, kind="scenario-changed")
        run = partial(solve, network, asked.source, asked.target, **values_of(asked, SHARED_BY_ALGORITHMS))
        return Comparison((name, run(algorithm=name, **asked.options.get(name, {}))) for name in asked.algorithms)

    def _find_trip(self, network: Network) -> tuple[dict[str, Any], list[str]]:
        """The source, the target and the stops on this network, and a remark on each that changed."""
        found = {}
        remarks = []
        for role, named in _named_nodes(self.source, self.target, self.via).items():
            nodes = [self._find_node(network, name, node) for name, node in named.items()]
            found[role] = [node for node in nodes if node is not None]
            lost = len(nodes) - len(found[role])
            changed = [old for new, old in zip(nodes, named.values(), strict=True) if _has_moved(old, new)]
            subject = f"Its {role}" if len(nodes) == 1 else f"{{:,}} of its {len(nodes):,} {role}s"
            if lost:
                remarks.append(f"{subject.format(lost)} {'is' if lost == 1 else 'are'} not here.")
            if changed:
                nearest = "street" if any(isinstance(old, Spot) for old in changed) else "junction"
                remarks.append(f"{subject.format(len(changed))} moved to the nearest {nearest}.")
        sources, targets = (list(dict.fromkeys(found[end])) for end in ("source", "target"))
        return {"source": _as_end(sources), "target": _as_end(targets), "via": tuple(found["stop"])}, remarks

    def _find_node(self, network: Network, name: str, node: NodeId) -> NodeId | None:
        if isinstance(node, Spot):
            return spot_on(network, node)
        is_here = node in network
        if (is_here and network.fingerprint == self.fingerprint) or name not in self.places or not network.crs:
            return node if is_here else None
        # In other map data the same id may be another place, so the place decides.
        lat, lon = self.places[name]
        if is_here and metres_between(_lonlat(network, [node]), np.array([[lon, lat]]))[0] <= _SAME_NODE_METRES:
            return node
        try:
            return network.nearest(lat=lat, lon=lon)
        except KspwloError:
            return None


def _has_moved(old: NodeId, new: NodeId | None) -> bool:
    if isinstance(old, Spot) and isinstance(new, Spot):
        return abs(new.gap - old.gap) > _SAME_NODE_METRES
    return new is not None and new != old


def places_of(network: Network, source: Any, target: Any, via: Iterable[NodeId] = ()) -> dict[str, tuple[float, float]]:
    """The `places` of a scenario with this trip. A network that is not on a map has none."""
    roles = _named_nodes(source, target, via).values()
    nodes = {name: node for named in roles for name, node in named.items() if node in network}
    if not (nodes and network.crs and network.has_coordinates):
        return {}
    points = _lonlat(network, nodes.values()).round(7).tolist()
    return {name: (lat, lon) for name, (lon, lat) in zip(nodes, points, strict=True)}


def _lonlat(network: Network, nodes: Iterable[NodeId]) -> NDArray[np.float64]:
    assert network.x is not None and network.y is not None
    numbers = [network.index_of(node) for node in nodes]
    return to_lonlat(network, np.column_stack([network.x[numbers], network.y[numbers]]))


def _named_nodes(source: Any, target: Any, via: Iterable[NodeId]) -> dict[str, dict[str, NodeId]]:
    """Per role, its nodes by their names in `places`."""

    def named(role: str, nodes: Any) -> dict[str, NodeId]:
        if isinstance(nodes, list | set):
            return {f"{role} {number}": node for number, node in enumerate(nodes, 1)}
        return {} if nodes is None else {role: nodes}

    return {"source": named("source", source), "target": named("target", target), "stop": named("stop", list(via))}


def _as_end(nodes: list[NodeId]) -> Any:
    return nodes if len(nodes) > 1 else next(iter(nodes), None)


def _parsed(source: object) -> object:
    if isinstance(source, Mapping):
        return source
    if isinstance(source, os.PathLike) or (isinstance(source, str) and source.lstrip("\ufeff \t\r\n")[:1] != "{"):
        try:
            with Path(source).expanduser().open("rb") as file:
                source = file.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise KspwloError(f"Cannot read the scenario {show(str(source))}: {reason}.") from None
    if not isinstance(source, str | bytes):
        raise KspwloError(f"Expected a scenario's JSON or its path, but got a {type(source).__name__}.")
    if len(source) > MAX_BYTES:
        raise KspwloError(f"This is larger than {MAX_BYTES // 2**20} MB, so it is not a scenario.")
    try:
        return json.loads(source.lstrip("\ufeff") if isinstance(source, str) else source)
    except (ValueError, RecursionError) as error:
        raise KspwloError(f"This scenario is not valid JSON ({error}). Save it again.") from None


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    raise KspwloError(f"A scenario cannot hold {show(value)}. Its node ids must be numbers, text or tuples of those.")


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return value


def _mode(value: object) -> str | None:
    if value is not None and value not in MODES:
        raise ValueError(value)
    return None if value is None else str(value)


def _file_options(stored: Any) -> dict[str, Any] | None:
    if stored is not None and "source" in stored:
        raise ValueError(stored)
    return None if stored is None else {_text(name): value for name, value in stored.items()}


def _options(given: Any) -> dict[str, dict[str, Any]]:
    checked = {name: find_algorithm(name).check_options(its_options) for name, its_options in given.items()}
    return {
        find_algorithm(name).name: {option: checked[name][option] for option in its_options}
        for name, its_options in given.items()
    }


def _waypoints(points: object) -> tuple[Hashable, ...]:
    if not isinstance(points, list | tuple):
        raise TypeError(points)
    return id_from_json(points)


def _has_edge(network: Network, edge: Any) -> bool:
    try:
        return bool(network.find_edges(edge))
    except KspwloError:
        return False


def _has_turn(network: Network, turn: tuple[Hashable, ...]) -> bool:
    return _has_edge(network, turn[:2]) and _has_edge(network, turn[1:])


def _lorry_of_version_3(stored: Mapping[str, float]) -> dict[str, float]:
    """A measure that was not given passed every limit."""
    return dict.fromkeys(UNITS, 0.0) | dict(stored) if stored else {}


def _areas_of_version_3(stored: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """They were in degrees, unless the network had no CRS. `fitted_to` sees to that."""
    return [{"factor": None, "crs": WGS84, "spare_bridges": False, **area} for area in stored]


_MIGRATIONS: dict[str, Any] = {"lorry": _lorry_of_version_3, "areas": _areas_of_version_3}
_READERS: dict[str, Any] = {
    "network": _text,
    "fingerprint": _text,
    "mode": _mode,
    "file_options": _file_options,
    "source": end_from_json,
    "target": end_from_json,
    "algorithms": lambda names: tuple(find_algorithm(name).name for name in names),
    "options": _options,
    "factors": lambda pairs: from_json("factors", pairs) or {},
    "places": lambda places: {end: (float(lat), float(lon)) for end, (lat, lon) in places.items()},
    "waypoints": _waypoints,
    "lorry": lambda stored: lorry.as_dict() if (lorry := from_json("lorry", stored)) else {},
    "view": lambda view: dict(view.items()),
}
