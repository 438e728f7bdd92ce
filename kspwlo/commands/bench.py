"""Time algorithms on random trips, or rerun the paper's evaluation, and write tables and plots.

Times are given in milliseconds and in units D of one SciPy Dijkstra run on the same
network, so that they compare across machines. A query that hits the time limit is
unfinished: it is not complete, and its time stays in the means. Lengths are compared
over the trips that every algorithm completed. After Ctrl+C, what is done is written.

Examples:
  kspwlo bench gothenburg --algorithms exact esx esx:order=mins --theta 0.3 0.5 0.7 -o results
  kspwlo bench --paper
  kspwlo bench oldenburg san-joaquin --paper --full --parts esx heuristics
"""

import argparse
import itertools
from pathlib import Path
from typing import Any

from kspwlo.errors import KspwloError
from kspwlo.network import Network, NodeId

CITIES = ("gothenburg", "coquimbo", "helsinki")
ALGORITHMS = ("exact", "onepass+", "svp+", "esx", "k-shortest")
SHOWN = [
    "network", "algorithm", "k", "theta", "unfinished", "mean_ms", "mean_D", "p95_D", "complete_pct", "excess_pct",
    "compared", "tiny_detour_pct",
]  # fmt: skip
USUAL_SIZE = {"trips": 100, "time_limit": 10}
FULL_SIZE = {"trips": 1000, "time_limit": 120}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("networks", nargs="*", metavar="NETWORK", help="cities or files (default: the bundled cities)")
    add(
        "--algorithms",
        nargs="+",
        metavar="NAME",
        help=f"or NAME:OPTION=VALUE, or all (default: {' '.join(ALGORITHMS)})",
    )
    add("-k", nargs="+", type=int, help="default: 3")
    add("--theta", nargs="+", type=float, help="default: 0.5")
    add("--trips", type=int, metavar="N", help="random trips per network (default: 100)")
    add("--seed", type=int, default=0, help="fixes the random trips (default: 0)")
    add("--pairs", type=Path, metavar="FILE", help="trips to use instead: source, target, and optionally network")
    add("--weight", metavar="COLUMN", help="the edge column to minimise")
    add("--time-limit", type=float, metavar="SECONDS", help="for each query (default: 10)")
    add("--minutes", type=float, help="stop after this long, with the trips that are done")
    add("--no-detours", action="store_true", help="do not count tiny detours, which is slow on a large network")
    add("--markdown", action="store_true", help="print the table as Markdown")
    add("-o", "--output", type=Path, default=Path("kspwlo-bench"), metavar="FOLDER", help="default: kspwlo-bench")
    add = parser.add_argument_group(
        "the paper's evaluation",
        "The defaults are then Gothenburg, 20 trips and 0.25 s for each query, which takes about a minute.\n"
        "--algorithms adds to the paper's heuristics.",
    ).add_argument
    add("--paper", action="store_true", help="make Figures 11 to 23, Tables 2 and 3, and a page that shows them")
    add("--full", action="store_true", help="the paper's 1,000 trips, with 120 s for each query; this can take days")
    add("--parts", nargs="+", metavar="PART", help="only some of: exact esx heuristics large-k complete")


def run(arguments: argparse.Namespace) -> int:
    from kspwlo.readers.loading import load
    from kspwlo.search import registry

    _check_flags(arguments)
    networks = [load(name) for name in arguments.networks or (CITIES[:1] if arguments.paper else CITIES)]
    given = {name: value for name in USUAL_SIZE if (value := getattr(arguments, name)) is not None}
    if arguments.pairs:
        given["trips"] = {network.name: _read_pairs(network, arguments.pairs) for network in networks}
    given |= {"seed": arguments.seed, "weight": arguments.weight, "minutes": arguments.minutes}
    algorithms = [
        member for name in arguments.algorithms or () for member in (registry.ALGORITHMS if name == "all" else [name])
    ]
    if arguments.paper:
        _rerun_paper(arguments, networks, algorithms, (FULL_SIZE if arguments.full else {}) | given)
    else:
        _compare(arguments, networks, algorithms or list(ALGORITHMS), USUAL_SIZE | given)
    return 0


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.paper and (arguments.k or arguments.theta or arguments.no_detours):
        raise KspwloError("--paper chooses k, θ and the measures itself; leave out -k, --theta and --no-detours.")
    if not arguments.paper and (arguments.full or arguments.parts):
        raise KspwloError("--full and --parts belong to the paper's evaluation; add --paper.")


def _rerun_paper(
    arguments: argparse.Namespace, networks: list[Network], algorithms: list[str], given: dict[str, Any]
) -> None:
    from kspwlo.bench.paper import rerun

    report = rerun(networks, arguments.output, parts=arguments.parts, algorithms=algorithms, **given)
    if arguments.markdown:
        print(report.as_markdown())
    else:
        print(*report.conditions, sep="\n")
        for (exhibit, claim), tested in report.findings.groupby(["exhibit", "paper"], sort=False):
            print(f"\n{exhibit}: {claim}")
            for row in tested.itertuples():
                print(f"  {row.verdict:8} {row.network}: {row.here}")
    print(f"\nWrote the figures, the tables and {report.page}")
    if report.interrupted:
        raise KeyboardInterrupt


def _compare(
    arguments: argparse.Namespace, networks: list[Network], algorithms: list[str], given: dict[str, Any]
) -> None:
    from kspwlo.bench.measuring import Measurement, every_setting
    from kspwlo.bench.summary import summarise
    from kspwlo.bench.tables import as_markdown, write_csv
    from kspwlo.bench_plot import plot_benchmark, save_chart
    from kspwlo.plot.canvas import Paper

    settings = every_setting(algorithms, arguments.k or [3], arguments.theta or [0.5], not arguments.no_detours)
    measurement = Measurement(networks, settings, **given)
    arguments.output.mkdir(parents=True, exist_ok=True)
    try:
        measurement.run(progress=True)
    finally:  # What is done is kept, whatever ended the run.
        rows = measurement.even_rows
        if not rows.empty:
            stems = (arguments.output / f"bench{'' if count == 1 else f'-{count}'}" for count in itertools.count(1))
            stem = next(stem for stem in stems if not stem.with_suffix(".csv").exists())  # Earlier runs are kept.
            write_csv(measurement.rows, stem.with_name(f"{stem.name}-trips.csv"))
            write_csv(table := summarise(rows), stem.with_suffix(".csv"))
            print(
                as_markdown(table) if arguments.markdown else table[SHOWN].round(2).to_string(index=False, na_rep="-")
            )
            save_chart(plot_benchmark(table, Paper()), stem, dpi=120)
            if not measurement.is_whole:
                print(f"\nThe run was cut short, after {table.trips.max():,} of the trips.")
            print(f"\nWrote {stem}.csv, the chart {stem}.png, .pdf and .svg, and each query in {stem}-trips.csv")
    if rows.empty:
        raise KspwloError("The time was over before the first query; raise --minutes.")


def _read_pairs(network: Network, path: Path) -> list[tuple[NodeId, NodeId]]:
    from kspwlo.batch.pair_file import opened

    trips = []
    with opened(network, path, None, 1000) as file:
        column = next((name for name in file.types if name.lower() == "network"), None)
        for block in file.blocks():
            for place, (source, target) in enumerate(block.ids.tolist()):
                if column and str(block.kept[column].iloc[place]).strip().lower() != network.name.lower():
                    continue
                if block.faults[place]:
                    raise KspwloError(f"{path.name}: {block.faults[place]}")
                trips.append((source, target))
    return trips
