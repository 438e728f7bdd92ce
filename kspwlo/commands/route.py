"""Find the routes for one trip.

Examples:
  kspwlo route paper-example --from s --to t
  kspwlo route coquimbo --from -29.90,-71.25 --to -29.96,-71.33 -k 4 --theta 0.3 --json
  kspwlo route gothenburg --from 57.70,11.95 --to 57.72,11.99 -o routes.gpx -o routes.png
"""

import argparse
import json
import math
from pathlib import Path
from typing import Any

from kspwlo.commands._places import typed_node
from kspwlo.commands._query_flags import (
    add_network_argument,
    add_query_flags,
    closed_edges,
    load_network,
    query_options,
)
from kspwlo.commands._remedies import REMEDIES
from kspwlo.errors import KspwloError
from kspwlo.query import solve
from kspwlo.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_argument(parser)
    end = "a node id, lat,lon, or x,y in the network's own coordinates"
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
    source = typed_node(network, "--from", arguments.source, arguments.max_distance)
    target = typed_node(network, "--to", arguments.target, arguments.max_distance)
    result = solve(network, source, target, avoid=closed_edges(network, arguments), **options)
    for path in arguments.output:
        export.save(result, path)
    print(_as_json(result) if arguments.json else _as_table(result))
    return 0


def _as_json(result: Result) -> str:
    from kspwlo.export.data import compact_json, credit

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
        "explanation": result.reason.worded(REMEDIES),
        "routes": [measures(route) | {"nodes": route.nodes, "edges": route.edges} for route in result.routes],
        **credit(result.network),
    }
    return json.dumps(json.loads(compact_json(answer)))


def _as_table(result: Result) -> str:
    from kspwlo.display import captions
    from kspwlo.display.tables import describe_route

    rows = [("Route", "Cost", "Detour", "Overlap", "Via")] if result.routes else []
    for route in result.routes:
        cost = captions.route_cost(route)
        detour, overlap = (captions.detour(route.stretch), captions.percent(route.overlap)) if rows[1:] else ("", "")
        rows.append((str(route.rank), cost, detour, overlap, captions.printable(describe_route(route))))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    if lines:
        lines.append("")
    return "\n".join([*lines, captions.printable(result.reason.worded(REMEDIES), 2000)])
