"""The flags that `kspwlo route` and `kspwlo batch` share, and the nodes, places and streets typed after them."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from kspwlo.common.assignments import Assignment, load_options, read_assignment
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.files.recognition import LAYER_SUFFIXES
from kspwlo.network import Edge, Network, NodeId
from kspwlo.network.area import Area, edges_in
from kspwlo.network.lorry import UNITS, USUAL, Lorry
from kspwlo.network.spelling import spelt_node
from kspwlo.search.graph.turn_costs import TurnCosts
from kspwlo.search.measures.similarity import PAPER, PRESETS, Similarity
from kspwlo.search.options import OPTIONS
from kspwlo.search.profiles import PROFILES, SET_BY_A_PROFILE
from kspwlo.search.registry import ALGORITHMS, find_algorithm

LORRY_CAVEAT = "Limits that nobody has mapped are not known."
_METAVARS = {"m": "METRES", "t": "TONNES"}

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*"
_PLACE = re.compile(rf"\(?{_NUMBER},{_NUMBER}\)?")


# The flags that `kspwlo route` and `kspwlo batch` share.


def add_query_flags(parser: argparse.ArgumentParser, time_limit: float | None) -> None:
    query = parser.add_argument_group("the query")
    query.add_argument("-k", type=int, default=3, help="how many routes (default: 3)")
    query.add_argument("--theta", type=float, default=0.5, help="the largest overlap, from 0 to 1 (default: 0.5)")
    query.add_argument("--algorithm", default="exact", metavar="NAME", help=f"{', '.join(ALGORITHMS)} (default: exact)")
    add_pairs_flag(query, "--option", "an option of the algorithm, such as order=mins")
    query.add_argument(
        "--profile", choices=PROFILES,
        help="routes that people take: the fastest (by bicycle the quietest), with typical turn costs and the natural "
        "overlap; the flags for those overrule it",
    )  # fmt: skip
    query.add_argument("--weight", metavar="COLUMN", help="the edge column to minimise, such as travel_time")
    query.add_argument(
        "--similarity", metavar="MEASURE",
        help="paper, natural, or your own such as on=length,both_ways,near=50,leave=0.25; "
        "nodes counts shared junctions (default: natural on foot and by bicycle, else paper)",
    )  # fmt: skip
    query.add_argument("--max-stretch", type=float, metavar="RATIO", help="1.3 allows a detour of 30 %% at most")
    query.add_argument("--no-turns", dest="turns", action="store_false", help="ignore turn restrictions")
    query.add_argument(
        "--turn-costs", metavar="COSTS",
        help="none, typical with a weight in seconds, or your own such as right=8,left=15,back=60 (default: none)",
    )  # fmt: skip
    query.add_argument(
        "--via", action="append", default=[], metavar="STOP",
        help="a name, lat,lon or a node to stop at; repeatable, in order",
    )  # fmt: skip
    add_pairs_flag(query, "--at-most", "a limit on a route's total of a column, such as length=12000", "COLUMN=LIMIT")
    query.add_argument(
        "--close", action="append", default=[], metavar="STREET",
        help="close a whole street by its name, the road at lat,lon, streets by a column such as ID=17 or "
        "highway=motorway, or all that run through the polygons of a file, or through some of them, as in "
        "flood.gpkg:risk=high,medium; in both directions; repeatable",
    )  # fmt: skip
    query.add_argument("--spare-bridges", action="store_true", help="leave open the bridges over the areas of --close")
    query.add_argument(
        "--avoid", action="append", default=[], nargs=2, metavar=("U", "V"),
        help="close the edges from node U to node V; repeatable",
    )  # fmt: skip
    query.add_argument("--seed", type=int, default=0, help="fixes the random walk (default: 0)")
    query.add_argument(
        "--time-limit", type=float, default=time_limit, metavar="SECONDS",
        help=f"for each search; inf for none (default: {time_limit or 'none'})",
    )  # fmt: skip
    query.add_argument("--memory-limit", type=float, default=1024, metavar="MB", help="for each search (default: 1024)")
    query.add_argument(
        "--max-distance", type=float, default=1000, metavar="METRES",
        help="how far a place may be from a street (default: 1000)",
    )  # fmt: skip
    add_pairs_flag(query, "--load", "an option for reading the network, such as crs=EPSG:3007 or mode=walk")
    lorry = parser.add_argument_group(
        "a lorry", f"Obeys the signs for it. A measure that is left out is that of a usual lorry. {LORRY_CAVEAT}"
    )
    lorry.add_argument("--lorry", dest="usual_lorry", choices=USUAL, help="a usual one, whose measures you can change")
    for measure, unit in UNITS.items():
        lorry.add_argument(f"--lorry-{measure}", type=float, metavar=_METAVARS[unit])
    lorry.add_argument("--lorry-hazmat", action="store_true", help="it carries dangerous goods")


def add_network_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", metavar="NETWORK", help="a city from `kspwlo cities`, or a network file")


def add_pairs_flag(group: Any, flag: str, help: str, metavar: str = "NAME=VALUE") -> None:
    def split(text: str) -> Assignment:
        given = read_assignment(text)
        if given is None:
            raise argparse.ArgumentTypeError(f"write {show(text)} as {metavar}")
        return given

    group.add_argument(flag, type=split, action="append", default=[], metavar=metavar, help=f"{help}; repeatable")


def load_network(arguments: argparse.Namespace) -> Network:
    from kspwlo.readers.loading import load

    return load(arguments.network, **load_options(arguments.load))


def query_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `solve` that can be checked before the network is loaded."""
    algorithm = find_algorithm(arguments.algorithm)
    algorithm_options = {given.keyword: given.value for given in arguments.option}
    unknown = sorted(algorithm_options.keys() - {option.name for option in algorithm.options})
    if unknown:
        known = ", ".join(option.name for option in algorithm.options) or "none"
        raise KspwloError(f"{algorithm.name} has no --option {show(unknown[0])}. It takes: {known}.")
    common = {name: getattr(arguments, name) for name in OPTIONS if name in arguments and name not in ("avoid", "via")}
    converted = {
        "memory_limit": arguments.memory_limit * 2**20,
        "similarity": _similarity(arguments.similarity),
        "turn_costs": _turn_costs(arguments.turn_costs),
        "lorry": _lorry(arguments),
        "at_most": {given.name: given.value for given in arguments.at_most},
    }
    options = common | converted | {"profile": arguments.profile} | algorithm_options
    for name in SET_BY_A_PROFILE:
        if getattr(arguments, name) is None:
            del options[name]
    return options


def network_options(network: Network, arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `solve` that name nodes and edges."""
    reach = arguments.max_distance
    avoid: list[Any] = [tuple(typed_node(network, "--avoid", end, reach) for end in ends) for ends in arguments.avoid]
    areas = []
    for text in arguments.close:
        path, only = _file_and_choice(text)
        if is_area_file(path):
            areas.append(typed_area(network, "--close", path, arguments.spare_bridges, only))
        else:
            avoid += typed_street(network, "--close", text, reach)
    via = [typed_node(network, "--via", text, reach) for text in arguments.via]
    return {"avoid": avoid, "areas": areas, "via": via}


def _lorry(arguments: argparse.Namespace) -> Lorry | None:
    measures = {"weight": USUAL[arguments.usual_lorry].weight} if arguments.usual_lorry else {}
    for name in UNITS:
        size = getattr(arguments, f"lorry_{name}")
        if size is not None:
            measures[name] = size
    return Lorry(**measures, hazmat=arguments.lorry_hazmat) if measures or arguments.lorry_hazmat else None


def _turn_costs(text: str | None) -> str | TurnCosts | None:
    if text is None or text == "none":
        return None
    if text == "typical":
        return text
    costs = {}
    kinds = vars(TurnCosts())
    for part in text.split(","):
        given = read_assignment(part)
        if given is None or given.keyword not in kinds:
            raise KspwloError(
                f"--turn-costs: cannot read {show(part)}. Give none, typical, or such as right=8,left=15,back=60."
            )
        costs[given.keyword] = given.value
    return TurnCosts(**costs)


def _similarity(text: str | None) -> str | Similarity | None:
    if text is None or text in PRESETS:
        return text
    settings: dict[str, Any] = {}
    for part in text.split(","):
        given = read_assignment(part) or Assignment(part.strip(), "true")
        if given.keyword not in vars(PAPER):
            raise unknown_choice("--similarity", given.keyword, [*PRESETS, *vars(PAPER)])
        settings[given.keyword] = given.text if given.keyword == "on" else given.value
    return Similarity(**settings)


# Nodes, places and streets as they are typed on the command line.


def typed_ends(network: Network, flag: str, texts: list[str], max_distance: float) -> list[NodeId]:
    """Each text is a node, a place, a name, or a file of places."""
    ends: list[NodeId] = []
    for text in texts:
        if text not in network and (is_area_file(text) or text.lower().endswith(".csv")):
            with _blamed_on(flag):
                ends += network.at(text, max_distance=max_distance)
        else:
            ends.append(typed_node(network, flag, text, max_distance))
    return ends


def typed_node(network: Network, flag: str, text: str, max_distance: float) -> NodeId:
    """A node's id always means that node, even if something else has it for a name."""
    from kspwlo.network.gazetteer import has_names
    from kspwlo.network.naming import spot_named

    place = _place(network, text)
    node = spelt_node(network, text, (lambda: None) if place else None)
    if node in network:
        return node
    if place is None and has_names(network) and any(map(str.isalpha, text)):
        with _blamed_on(flag):
            return spot_named(network, text, max_distance)
    if place is None:
        examples = ", ".join(show(known) for known in network.nodes[:3])
        advice = "; write a place as lat,lon" if network.crs else ""
        raise KspwloError(f"{flag}: no node {show(text)} in {network.name}. Its ids look like {examples}{advice}.")
    with _blamed_on(flag):
        return network.at(**place, max_distance=max_distance)


def typed_street(network: Network, flag: str, text: str, max_distance: float) -> list[Edge]:
    """A whole street by its name, or one stretch by a place. Of a divided road, all carriageways.

    COLUMN=VALUE stands for exactly the edges with that value.
    """
    from kspwlo.network.snapping import snap
    from kspwlo.streets import find_streets, select, whole_road

    with _blamed_on(flag):
        place = _place(network, text)
        if place:
            nearest = snap(network, **place, max_distance=max_distance, any_street=True)
            return whole_road(network, network.edge(nearest.edge), nearest.share)
        given = read_assignment(text)
        if given and text not in network.text.get("name", ()):
            column = given.name
            value = given.text.strip()
            if column not in (columns := [*network.text, *network.columns]):
                raise unknown_choice("column", column, columns, f"{network.name} has")
            wanted: dict[str, Any] = {column: given.value if isinstance(given.value, bool) else value}
            selected = select(network, **wanted)
            if not selected:
                raise KspwloError(f"No street of {network.name} has the {column} {show(value)}.")
            return selected
        found = find_streets(network, text)
        edges = [edge for street in found if street.name.casefold() == text.casefold() for edge in street.edges]
        if not edges:
            raise unknown_choice("street", text, [street.name for street in found], "Similar names")
        return list(dict.fromkeys(part for edge in edges for part in whole_road(network, edge)))


def is_area_file(text: str) -> bool:
    return text.lower().endswith((*LAYER_SUFFIXES, ".zip"))


def _file_and_choice(text: str) -> tuple[str, Assignment | None]:
    """As in flood.gpkg:risk=high. A path may have colons of its own."""
    for colon in re.finditer(":", text):
        path = text[: colon.start()]
        if is_area_file(path):
            only = read_assignment(text[colon.end() :])
            if only is None:
                raise KspwloError(f"--close: cannot read {show(text)}. Choose polygons as in {path}:COLUMN=VALUE.")
            return path, only
    return text, None


def typed_area(network: Network, flag: str, text: str, spare_bridges: bool, only: Assignment | None) -> Area:
    from kspwlo.network.layers import read_polygons_for

    with _blamed_on(flag):
        name, polygons = read_polygons_for(network, Path(text).expanduser(), only)
        area = Area(polygons, name=name)
        if not len(edges_in(network, area)):
            where = f"{text} where {only.name} is {only.text}" if only else text
            raise KspwloError(f"No street of {network.name} runs through {where}. Check its place and its CRS.")
        return replace(area, spare_bridges=spare_bridges)


def _place(network: Network, text: str) -> dict[str, Any] | None:
    """Numbers too large for degrees are in the network's own CRS."""
    place = _PLACE.fullmatch(text.replace("−", "-"))
    if not place:
        return None
    numbers = [float(number) for number in place.groups()]
    in_degrees = network.crs and max(map(abs, numbers)) <= 360
    return dict(zip(("lat", "lon") if in_degrees else ("x", "y"), numbers, strict=True))


@contextmanager
def _blamed_on(flag: str) -> Iterator[None]:
    try:
        yield
    except KspwloError as error:
        raise error.within(flag) from None
