"""A scenario: one question about one network, and how it is shown, as small versioned JSON."""

import json
import os
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from kspwlo.comparison import SECONDS_EACH, Comparison
from kspwlo.errors import KspwloError, show, warn, whole_number
from kspwlo.network import Network, NodeId
from kspwlo.options import (
    OPTIONS,
    SHARED_BY_ALGORITHMS,
    from_json,
    id_from_json,
    to_json,
    values_of,
)
from kspwlo.query import solve
from kspwlo.registry import FIGURE_24, find_algorithm
from kspwlo.weights import Weight

FORMAT = "kspwlo-scenario"
VERSION = 2
MAX_BYTES = 10 * 2**20

EdgeKey = tuple[Hashable, ...]
Holder = TypeVar("Holder")


def _with_all_options(scenario: type[Holder]) -> type[Holder]:
    """Give the class a keyword field for each option of `solve` that it does not place itself."""
    for name in SHARED_BY_ALGORITHMS:
        if name not in scenario.__annotations__:
            scenario.__annotations__[name] = Any
            setattr(scenario, name, field(default=OPTIONS[name].default, kw_only=True))
    return scenario


@dataclass(frozen=True)
@_with_all_options
class Scenario:
    """Everything needed to ask the same question again, except the network itself.

    The explorer saves scenarios, and `Scenario.read` opens them.

    Attributes
    ----------
    network, fingerprint
        A name or a path for `kspwlo.load`, and the fingerprint that the network had.
    source, target, k, theta, weight, avoid, factors, similarity, max_stretch, turns, seed
        As for `kspwlo.solve`.
    algorithms, time_limit
        As for `kspwlo.compare`.
    options
        Per algorithm, its own options, such as `{"esx": {"order": "maxp"}}`.
    places
        The latitude and longitude of the "source" and the "target", to find them again in newer map data.
    view
        The explorer's settings. They have no effect on the routes.
    waypoints
        The nodes or edges that the user's own route passes in the explorer.
    """

    network: str
    fingerprint: str
    source: NodeId | None
    target: NodeId | None
    k: int = 3
    theta: float = 0.5
    algorithms: tuple[str, ...] = FIGURE_24
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    weight: Weight = None
    avoid: tuple[EdgeKey, ...] = ()
    factors: Mapping[EdgeKey, float] = field(default_factory=dict)
    seed: int = 0
    time_limit: float | None = SECONDS_EACH
    places: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    view: Mapping[str, Any] = field(default_factory=dict)
    waypoints: tuple[Hashable, ...] = field(default=(), kw_only=True)

    def to_json(self) -> str:
        """Write the scenario as text.

        Returns
        -------
        str
            JSON with a version number, which `read` opens in this and every later release.
        """
        stored, version = to_json(vars(self))
        if self.waypoints:
            version = max(version, 2)
        else:
            del stored["waypoints"]
        content = {"format": FORMAT, "version": version, **stored}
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
        values = {}
        for name in (own.name for own in fields(cls)):
            try:
                if name in content or name in ("network", "fingerprint", "source", "target"):
                    values[name] = _READERS.get(name, partial(from_json, name))(content[name])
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
            The network, and its name for `kspwlo.load`.
        """
        from kspwlo.loading import load

        try:
            named, problem = load(self.network), None
        except KspwloError as error:
            named, problem = None, error
        is_exact = named is not None and named.fingerprint == self.fingerprint
        if not is_exact and (found := self.exact_city()):
            return found
        if named is None:
            raise KspwloError(
                f"This scenario was made on {show(self.network)}; load that network and pass it along. {problem}"
            )
        return named, self.network

    def exact_city(self) -> tuple[Network, str] | None:
        """Look in the menu for a city with exactly the scenario's map data, whatever it is called by now.

        Returns
        -------
        tuple or None
            The network and its name, or None if there is no such city.
        """
        from kspwlo import catalogue, cityfile
        from kspwlo.loading import load

        wanted = catalogue.city_name(Path(self.network[-catalogue.MAX_NAME_BYTES :]).name)
        likeness = {city: SequenceMatcher(None, city.name, wanted).ratio() for city in catalogue.list_cities()}
        for city in sorted(likeness, key=lambda city: -likeness[city]):
            # Other files are slow to read, so only namesakes are.
            if city.path.suffix == cityfile.SUFFIX or catalogue.city_name(city.path.name.split(".")[0]) == wanted:
                with suppress(KspwloError):
                    if (network := load(city.name)).fingerprint == self.fingerprint:
                        return network, city.name
        return None

    def fitted_to(self, network: Network) -> tuple["Scenario", str]:
        """Carry the scenario over to a network whose map data may have changed.

        The trip's ends are found again by their places. Edges and waypoints that the network lacks are left out.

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
        if lost := len(self.avoid) - len(avoid) + len(self.factors) - len(factors):
            remarks.append(f"Left out {lost} closed or slowed edge{'s' * (lost > 1)} that this network lacks.")
        waypoints = tuple(point for point in self.waypoints if point in network or _has_edge(network, point))
        if lost := len(self.waypoints) - len(waypoints):
            remarks.append(f"Left out {lost} point{'s' * (lost > 1)} of your own route.")
        ends = {end: self._find_end(network, end) for end in ("source", "target")}
        for end, node in ends.items():
            if node != getattr(self, end):
                remarks.append(f"Its {end} " + ("is not here." if node is None else "moved to the nearest junction."))
        fitted = replace(
            self, fingerprint=network.fingerprint, source=ends["source"], target=ends["target"], avoid=avoid,
            factors=factors, waypoints=waypoints,
        )  # fmt: skip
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

    def _find_end(self, network: Network, end: str) -> NodeId | None:
        node = getattr(self, end)
        if node is None or (network.fingerprint == self.fingerprint and node in network):
            return node
        if end in self.places and network.crs:
            # In other map data the same id may be another place, so the place decides.
            lat, lon = self.places[end]
            try:
                return network.nearest(lat=lat, lon=lon)
            except KspwloError:
                return None
        return node if node in network else None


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


def _options(given: Any) -> dict[str, dict[str, Any]]:
    checked = {name: find_algorithm(name).check_options(own) for name, own in given.items()}
    return {find_algorithm(name).name: {option: checked[name][option] for option in own} for name, own in given.items()}


def _waypoints(points: object) -> tuple[Hashable, ...]:
    if not isinstance(points, list | tuple):
        raise TypeError(points)
    return id_from_json(points)


def _has_edge(network: Network, edge: Any) -> bool:
    try:
        return bool(network.find_edges(edge))
    except KspwloError:
        return False


_READERS: dict[str, Any] = {
    "network": _text,
    "fingerprint": _text,
    "source": id_from_json,
    "target": id_from_json,
    "algorithms": lambda names: tuple(find_algorithm(name).name for name in names),
    "options": _options,
    "factors": lambda pairs: from_json("factors", pairs) or {},
    "places": lambda places: {end: (float(lat), float(lon)) for end, (lat, lon) in places.items()},
    "waypoints": _waypoints,
    "view": lambda view: dict(view.items()),
}
