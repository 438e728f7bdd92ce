"""Find the routes for one trip.

Examples:
  kspwlo route paper-example --from s --to t
  kspwlo route coquimbo --from -29.90,-71.25 --to -29.96,-71.33 -k 4 --theta 0.3 --json
  kspwlo route gothenburg --from 57.70,11.95 --to 57.72,11.99 -o routes.gpx -o routes.png
"""

import argparse
import json
import math
import re
from pathlib import Path
from typing import Any

from kspwlo.commands._query_flags import add_network_argument, add_query_flags, load_network, query_options
from kspwlo.errors import KspwloError, show
from kspwlo.network import Network, NodeId
from kspwlo.query import solve
from kspwlo.result import Result

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*"
_PLACE = re.compile(rf"\(?{_NUMBER},{_NUMBER}\)?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_argument(parser)
    end = "a node id or lat,lon; x,y if the network has no CRS"
    parser.add_argument("--from", dest="source", required=True, metavar="A", help=end)
    parser.add_argument("--to", dest="target", required=True, metavar="B", help="likewise")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "-o", "--output", type=Path, action="append", default=[], metavar="FILE",
        help="also write .geojson, .gpx, .gpkg, .csv, .png, .svg, .pdf or .html; repeatable",
    )  # fmt: skip
    add_query_flags(parser, time_limit=None)


def run(arguments: argparse.Namespace) -> int:
    from kspwlo import export

    options = query_options(arguments)
    for path in arguments.output:
        export.format_of(path)
        export.check_destination(path)
        if path.exists() and Path(arguments.network).exists() and path.samefile(arguments.network):
            raise KspwloError(f"{path} is the network itself. Choose another name for the routes.")
    network = load_network(arguments)
    source = _node(network, "--from", arguments.source, arguments.max_distance)
    target = _node(network, "--to", arguments.target, arguments.max_distance)
    result = solve(network, source, target, **options)
    for path in arguments.output:
        export.save(result, path)
    print(_as_json(result) if arguments.json else _as_table(result))
    return 0


def _node(network: Network, flag: str, text: str, max_distance: float) -> NodeId:
    from kspwlo.batch_pairs import spelt_node

    place = _PLACE.fullmatch(text.replace("−", "-"))
    node = spelt_node(network, text, (lambda: None) if place else None)
    if node in network:
        return node
    if place is None:
        examples = ", ".join(show(known) for known in network.nodes[:3])
        advice = "; write a place as lat,lon" if network.crs else ""
        raise KspwloError(f"{flag}: no node {show(text)} in {network.name}. Its ids look like {examples}{advice}.")
    axes = dict(zip(("lat", "lon") if network.crs else ("x", "y"), map(float, place.groups()), strict=True))
    try:
        return network.nearest(**axes, max_distance=max_distance)
    except KspwloError as error:
        raise KspwloError(f"{flag}: {str(error).replace('max_distance', '--max-distance')}") from None


def _as_json(result: Result) -> str:
    from kspwlo.export_data import compact_json

    def measures(route: Any) -> dict[str, float | None]:
        values = {name: getattr(route, name) for name in ("rank", "cost", "stretch", "overlap", "path_size")}
        return {name: value if math.isfinite(value) else None for name, value in values.items()}

    query = result.query
    answer = {
        "status": result.status.value,
        "theta": result.theta,
        "algorithm": query.algorithm,
        "source": query.source,
        "target": query.target,
        "explanation": result.explain(),
        "routes": [measures(route) | {"nodes": route.nodes, "edges": route.edges} for route in result.routes],
    }
    return json.dumps(json.loads(compact_json(answer)))


def _as_table(result: Result) -> str:
    from kspwlo import captions
    from kspwlo.tables import describe_route

    rows = [("Route", "Cost", "Detour", "Overlap", "Via")] if result.routes else []
    for route in result.routes:
        cost = captions.format_cost(result.network, result.query.weight, route.cost)
        detour, overlap = (captions.detour(route.stretch), captions.percent(route.overlap)) if rows[1:] else ("", "")
        rows.append((str(route.rank), cost, detour, overlap, captions.printable(describe_route(route))))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    return "\n".join([*lines, *[""] * bool(lines), captions.printable(result.explain(), 2000)])
