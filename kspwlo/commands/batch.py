"""Find the routes for every trip in a file.

PAIRS has the columns source and target with node ids or names, or source_lat,
source_lon, target_lat and target_lon. Its other columns are kept. It may also be an
origin-destination matrix or a TNTP trips file. After an interruption, the same
command carries on where it stopped.

With --to or --from, PAIRS has one place in each row, such as lat and lon.

Examples:
  kspwlo batch gothenburg trips.csv -o routes.parquet -k 3 --theta 0.5
  kspwlo batch gothenburg homes.csv --to shelters.geojson --close flood.gpkg -o routes.gpkg
"""

import argparse
import logging
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from kspwlo.commands import _flags as flags
from kspwlo.errors import KspwloError, counted
from kspwlo.network import Network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_network_argument(parser)
    parser.add_argument("pairs", type=Path, metavar="PAIRS", help="a CSV file of trips, a matrix, or a TNTP trips file")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=".parquet, .csv or .gpkg")
    shared = parser.add_mutually_exclusive_group()
    shared.add_argument(
        "--to", dest="target", action="append", metavar="B",
        help="where all trips go: a file of points, or one place as for kspwlo route; repeat it for any of several",
    )  # fmt: skip
    shared.add_argument("--from", dest="source", action="append", metavar="A", help="likewise, where all trips start")
    parser.add_argument("--geometry", action="store_true", help="add each route's line; a GeoPackage always has it")
    parser.add_argument(
        "--cut-streets",
        action=argparse.BooleanOptionalAction,
        help="start and end at the nearest point of a street (the default), or at the nearer end of that street",
    )
    parser.add_argument("--restart", action="store_true", help="discard an earlier batch in OUT instead of resuming")
    parser.add_argument("--quiet", action="store_true", help="print nothing but errors")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="how many threads (default: one per core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://127.0.0.1:8786")
    flags.add_query_flags(parser, time_limit=10)
    more = parser.add_argument_group("more columns for each route")
    for flag, words in (
        ("--totals", "the sum of an edge column, such as travel_time"),
        ("--shares", "the share of its length in each class of an edge column, such as highway"),
    ):
        more.add_argument(flag, action="append", default=[], metavar="COLUMN", help=f"{words}; repeatable")
    more.add_argument("--local-optimality", action="store_true", help="how free it is of needless detours, from 0 to 1")
    reading = parser.add_argument_group("reading PAIRS, where the file leaves it open")
    flags.add_pairs_flag(reading, "--column", "such as source=home or target_lat=work_y", "ROLE=COLUMN")
    reading.add_argument("--matrix", action=argparse.BooleanOptionalAction, help="whether it is a matrix")
    reading.add_argument("--encoding", help="such as cp1251")
    reading.add_argument("--separator", metavar="CHARACTER", help="what stands between the cells")
    reading.add_argument("--decimal", metavar="MARK", help="a point or a comma")


def run(arguments: argparse.Namespace) -> int:
    from kspwlo.batch import solve_to_file
    from kspwlo.batch.settings import shortfall

    def say(words: str) -> None:
        if not arguments.quiet:
            print(words)

    options = flags.query_options(arguments)
    network = flags.load_network(arguments)
    passed_on = ("restart", "workers", "geometry", "max_distance", "cut_streets", "encoding", "decimal")
    with _client(arguments.scheduler) as client:
        try:
            record = solve_to_file(
                network,
                arguments.pairs,
                arguments.output,
                source=_shared_end(network, "--from", arguments.source, arguments.max_distance),
                target=_shared_end(network, "--to", arguments.target, arguments.max_distance),
                client=client,
                columns={given.keyword: given.text for given in arguments.column},
                separator=arguments.separator and arguments.separator.replace("\\t", "\t"),
                matrix=arguments.matrix,
                totals=arguments.totals,
                shares=arguments.shares,
                local_optimality=arguments.local_optimality,
                progress=not arguments.quiet,
                notify=say,
                **{name: getattr(arguments, name) for name in passed_on},
                **flags.network_options(network, arguments),
                **options,
            )
        except KeyboardInterrupt:
            print("kspwlo: interrupted. Run the same command again to carry on.", file=sys.stderr)
            return 130
    finished = record["finished"]
    statuses = ", ".join(f"{count:,} {status}" for status, count in finished["statuses"].items())
    routes = finished["routes"]
    pairs = record["pairs"]["count"]
    counts = f"{counted(routes, 'route')} for {counted(pairs, 'pair')}"
    say(f"{arguments.output}: {counts} ({statuses}).")
    unrouted = shortfall(finished.get("demand", {}))
    if unrouted:
        say(unrouted)
    if finished["statuses"].keys() - {"complete"}:
        say("Where a pair is not complete, its `reason` says why.")
    if options["lorry"]:
        say(flags.LORRY_CAVEAT)
    return 0


def _shared_end(network: Network, flag: str, texts: list[str] | None, max_distance: float) -> list[Any] | None:
    """A file stays a path, so that the batch can read its names."""
    from kspwlo.batch.shared_end import is_points_file

    if texts is None:
        return None
    return [
        text if is_points_file(network, text) else flags.typed_node(network, flag, text, max_distance) for text in texts
    ]


def _client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise KspwloError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    # What goes wrong reaches the user as one line; Dask would log it as a traceback too.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise KspwloError(
            f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`."
        ) from None
