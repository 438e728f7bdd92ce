"""Find the routes for one trip.

Examples:
  kspwlo route paper-example --from s --to t
  kspwlo route helsinki --from Kluuvi --to "Bulevardi & Yrjönkatu"
  kspwlo route coquimbo --from -29.90,-71.25 --to -29.96,-71.33 -k 4 --theta 0.3 --json
  kspwlo route gothenburg --from 57.70,11.95 --to 57.72,11.99 -o routes.gpx -o routes.png
  kspwlo route paper-example --from s --via n2 --to n5 --to t --at-most weight=12 --bottlenecks
"""

import argparse
import json
import math
from pathlib import Path
from typing import Any

import kspwlo
from kspwlo.analysis.weak_points import bottlenecks_of
from kspwlo.commands._flags import (
    LORRY_CAVEAT,
    add_network_argument,
    add_query_flags,
    load_network,
    network_options,
    query_options,
    typed_ends,
)
from kspwlo.commands._main import REMEDIES
from kspwlo.errors import KspwloError
from kspwlo.network import Network
from kspwlo.network.spot import Spot
from kspwlo.result import Result
from kspwlo.search.route import Route
from kspwlo.search.solving import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_argument(parser)
    end = (
        'the name of a street, a district or a public place, a crossing as "A & B", lat,lon, x,y in the network\'s own '
        "coordinates, a node id, or a file of points; repeat it for any of several"
    )
    parser.add_argument("--from", dest="source", action="append", required=True, metavar="A", help=end)
    parser.add_argument("--to", dest="target", action="append", required=True, metavar="B", help="likewise")
    parser.add_argument(
        "--bottlenecks", action="store_true", help="also list and mark the edges that every route must use"
    )
    parser.add_argument("--directions", action="store_true", help="also tell how to follow each route")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "-o", "--output", type=Path, action="append", default=[], metavar="FILE",
        help="also write .geojson, .gpx, .gpkg, .csv, .png, .svg, .pdf or .html; repeatable",
    )  # fmt: skip
    parser.add_argument(
        "--width", type=float, metavar="INCHES", help="of a picture, such as 3.3 for a journal's column"
    )
    add_query_flags(parser, time_limit=None)


def run(arguments: argparse.Namespace) -> int:
    options = query_options(arguments)
    for path in arguments.output:
        _check_output(path, Path(arguments.network))
    network = load_network(arguments)
    if arguments.directions:
        from kspwlo.display.directions.steps import check_has_coordinates

        check_has_coordinates(network)
    sources = typed_ends(network, "--from", arguments.source, arguments.max_distance)
    targets = typed_ends(network, "--to", arguments.target, arguments.max_distance)
    result = solve(network, sources, targets, **network_options(network, arguments), **options)
    bottlenecks = bottlenecks_of(result.query) if arguments.bottlenecks and result.routes else None
    marked = False if bottlenecks is None else [network.edge(edge) for edge in bottlenecks]
    for path in arguments.output:
        kspwlo.export.save(result, path, bottlenecks=marked, width=arguments.width)
    if arguments.json:
        print(_as_json(result, bottlenecks, arguments.directions))
        return 0
    print(*_found_by_name(result), _as_table(result), sep="\n")
    if arguments.directions:
        for route in result.routes:
            print(f"\n{_list_directions(route)}")
    if bottlenecks is not None:
        print(f"\n{_list_bottlenecks(network, bottlenecks)}")
    if result.query.lorry:
        print(LORRY_CAVEAT)
    return 0


def _check_output(path: Path, network: Path) -> None:
    kspwlo.export.format_of(path)
    kspwlo.export.check_destination(path)
    if path.exists() and network.exists() and path.samefile(network):
        raise KspwloError(f"{path} is the network itself. Choose another name for the routes.")


def _as_json(result: Result, bottlenecks: list[int] | None, with_directions: bool) -> str:
    from kspwlo.display.tables import TOTALS
    from kspwlo.export.data import compact_json, credit

    def measures(route: Any) -> dict[str, float | None]:
        values = {name: getattr(route, name) for name in ("rank", "cost", "stretch", "overlap", "path_size")}
        values |= {column: route.real_total(column) for column in TOTALS if column in result.network.columns}
        return {name: value if math.isfinite(value) else None for name, value in values.items()}

    def route_as_json(route: Route) -> dict[str, Any]:
        further: dict[str, Any] = {} if query.turn_costs is None else {"turn_cost": route.turn_cost}
        if len(query.sources) > 1 or len(query.targets) > 1:
            further |= {"source": _end_as_json(route.source), "target": _end_as_json(route.target)}
        if with_directions:
            steps = route.directions()
            further["directions"] = steps.astype(object).where(steps.notna(), None).to_dict("records")
        return measures(route) | further | {"nodes": route.nodes, "edges": route.edges}

    query = result.query
    answer = {
        "status": result.status.value,
        "theta": result.theta,
        "algorithm": query.algorithm,
        "source": _end_as_json(query.source),
        "target": _end_as_json(query.target),
        "explanation": result.reason.worded(REMEDIES),
        "routes": [route_as_json(route) for route in result.routes],
        **credit(result.network),
    }
    if query.via:
        answer["via"] = _end_as_json(list(query.via))
    if bottlenecks is not None:
        answer["bottlenecks"] = [result.network.edge(edge) for edge in bottlenecks]
    return json.dumps(json.loads(compact_json(answer)))


def _end_as_json(end: Any) -> Any:
    if isinstance(end, list):
        return list(map(_end_as_json, end))
    if not isinstance(end, Spot):
        return end
    axes = ("x", "y") if end.lat is None else ("lat", "lon")
    named = {"name": end.name} if end.name else {}
    return named | {name: getattr(end, name) for name in (*axes, "gap", "edge", "share")}


def _found_by_name(result: Result) -> list[str]:
    from kspwlo.display.captions import printable

    query = result.query
    lines = [
        f"{word:4}  {printable(end.name, 200)} at {end}"
        for word, ends in (("From", query.sources), ("Via", query.via), ("To", query.targets))
        for end in ends
        if isinstance(end, Spot) and end.name
    ]
    return [*lines, ""] if lines else []


def _as_table(result: Result) -> str:
    from kspwlo.display import captions
    from kspwlo.display.tables import describe_route, other_totals, turns_and_ends

    cost_heading, detour_heading = captions.cost_headings(result.query)
    rows = []
    if result.routes:
        first = result.routes[0]
        rows.append(
            ("Route", cost_heading, *other_totals(first), *turns_and_ends(first), detour_heading, "Overlap", "Via")
        )
    for route in result.routes:
        costs = [captions.route_cost(route), *other_totals(route).values()]
        detour, overlap = (captions.detour(route.stretch), captions.percent(route.overlap)) if rows[1:] else ("", "")
        via = captions.printable(describe_route(route))
        rows.append((str(route.rank), *costs, *_turns_and_ends(route), detour, overlap, via))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    if lines:
        lines.append("")
    return "\n".join([*lines, captions.printable(result.reason.worded(REMEDIES), 2000)])


def _turns_and_ends(route: Route) -> list[str]:
    """An end also has its label in the figures."""
    from kspwlo.display.captions import MOST_NUMBERED, end_label
    from kspwlo.display.tables import turns_and_ends

    cells = turns_and_ends(route)
    query = route.query
    for heading, letter, nodes, node in (
        ("From", "A", query.sources, route.source),
        ("To", "B", query.targets, route.target),
    ):
        if 1 < len(nodes) <= MOST_NUMBERED:
            name = cells[heading] if isinstance(node, Spot) else f"({cells[heading]})"
            cells[heading] = f"{end_label(letter, nodes, node)} {name}"
    return list(cells.values())


def _list_directions(route: Route) -> str:
    from kspwlo.display.captions import printable
    from kspwlo.display.directions.steps import distance_in_words, steps_of

    lines = [f"Route {route.rank}"]
    for number, step in enumerate(steps_of(route), 1):
        distance = distance_in_words(route.network, step)
        lines.append(f"{number:>4}. {printable(step.instruction)}" + (f" ({distance})" if distance else ""))
    return "\n".join(lines)


def _list_bottlenecks(network: Network, edges: list[int]) -> str:
    from kspwlo.display.captions import printable

    if not edges:
        return "There is no bottleneck: whichever edge is closed, a route is left."
    lines = ["Bottlenecks, in the order of travel. Closing any one leaves no route:"]
    for edge in edges:
        tail, head, _ = network.edge(edge)
        name = network.text["name"][edge] if "name" in network.text else ""
        lines.append(printable(f"  {tail} → {head}  {name}").rstrip())
    return "\n".join(lines)
