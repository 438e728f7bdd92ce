"""Time all that users call, and measure every figure that the manual cites.

  python tests/benchmarks --quick
  python tests/benchmarks --seed 7 --only valhalla paper large-k

Each part prints a table. A shared computer's speed varies, so read the ratios, which are taken within one run: to D,
which is one Dijkstra by SciPy over the same network; to the release; and of a large network to a small one. Most parts
need the folder of test data, named in KSPWLO_TEST_DATA. Memory is measured on Linux only.
"""

import argparse
import importlib
import os
import sys
import tempfile
import time
import traceback
from contextlib import closing
from pathlib import Path

TESTS = Path(__file__).parents[1]

# Each part's function, and what it measures. A module is imported only when needed, since some need more libraries.
PARTS = {
    "python": ("features.in_python", "Every feature in Python, on a town and on one ten times as large"),
    "commands": ("features.as_commands", "The same for the commands, each as a whole process"),
    "explorer": ("features.in_the_explorer", "The same for the explorer's kernel, without a browser"),
    "valhalla": ("engines.beside_valhalla", "Real routes between places in Milan, in turns with Valhalla"),
    "engine-routes": ("engines.likeness", "How like Valhalla's our first routes are"),
    "authors": ("engines.beside_the_authors", "exact beside the stored times of the authors' MultiPass"),
    "libraries": ("engines.beside_libraries", "k-shortest beside SciPy and igraph"),
    "paper": ("searches.papers_problem", "exact at k = 3 and θ = 0.5, beside the release"),
    "large-k": ("searches.large_k", "near-exact over the explorer's sliders, beside the release"),
    "large-k-options": ("searches.large_k_with_options", "near-exact with turn costs, a stop or several targets"),
    "options": ("searches.options", "What turn costs, ends, limits, stops, restrictions and a trace cost"),
    "spots": ("searches.spots", "Trips between places, against those between nodes"),
    "scale": ("searches.scale", "exact on generated cities of up to a million nodes"),
    "algorithms": ("searches.algorithms", "All algorithms on Gothenburg, by kspwlo bench"),
    "natural": ("searches.natural", "How sensible the alternatives are under each similarity"),
    "stopping": ("searches.stopping", "How soon a search stops after a cancel"),
    "many-routes": ("searches.many_routes", "Finding and explaining thousands of routes"),
    "homes": ("batches.homes", "Many homes to five shelters in Milan at k = 1, beside the release"),
    "batches": ("batches.batches", "Time and memory of batches of random trips in Gothenburg"),
    "pictures": ("features.pictures", "Figure 24 and the saved page in Milan, beside the release"),
    "route-command": ("features.route_command", "kspwlo route in Gothenburg, beside the release"),
    "formats": ("loading.formats", "Loading a town in each format, and one ten times as large"),
    "extracts": ("loading.extracts", "Loading the real extracts, beside the release, and from the cache"),
    "download": ("loading.download", "The peak memory of downloading Milan from a loopback server"),
    "compiling": ("loading.compiling", "The wait for the compiler, beside the release"),
    "lessons": ("loading.lessons", "Each notebook from top to bottom, in a new kernel"),
    "drag": ("in_browser.drag", "From a move of a dragged pin to its routes, in Chromium, beside the release"),
    "clicks": ("in_browser.clicks", "From a click to its routes, in Chromium"),
    "first-run": ("in_browser.first_run", "From running the first cell to its routes, with nothing compiled"),
    "huge-map": ("in_browser.huge_map", "Opening and panning New York, in Chromium"),
    "hub": ("hub.hold_class", "The memory of a JupyterHub with ten users. It needs --hub; read hub.py first"),
}


def parse_arguments():
    listing = "\n".join(f"  {name:17}{about}" for name, (_, about) in PARTS.items())
    parser = argparse.ArgumentParser(
        "python tests/benchmarks",
        description=__doc__,
        epilog=f"parts:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--seed", type=int, default=0, help="chooses the trips, the places and the generated towns")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART")
    parser.set_defaults(size="full")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", dest="size", action="store_const", const="quick", help="fewer trips and rounds")
    size.add_argument("--tiny", dest="size", action="store_const", const="tiny", help="only shows that a part runs")
    parser.add_argument("--against", metavar="COMMIT", help='in place of the release; "self" shows the noise')
    parser.add_argument("--hub", type=Path, metavar="ENVIRONMENT", help="for the part of that name")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    sys.path[:1] = [str(TESTS), str(TESTS / "support")]
    os.environ |= {"MPLBACKEND": "Agg", "PYTHONSAFEPATH": "1"}
    from benchmarks.harness import MISSED, CannotRun, Run, print_table

    outcomes = {"Missed a target": [], "Could not run": [], "Failed": []}
    with tempfile.TemporaryDirectory(prefix="kspwlo-benchmark-") as scratch:
        os.environ["KSPWLO_CACHE"] = str(Path(scratch, "cache"))
        with closing(Run(arguments.seed, arguments.size, Path(scratch), arguments.against, arguments.hub)) as run:
            for name in arguments.only:
                place, about = PARTS[name]
                module, function = place.split(".")
                print(f"## {name}: {about}\n", flush=True)
                started = time.perf_counter()
                try:
                    rows = print_table(getattr(importlib.import_module(f"benchmarks.{module}"), function)(run))
                    if any(MISSED in str(cell) for row in rows for cell in row.values()):
                        outcomes["Missed a target"].append(name)
                except (CannotRun, ModuleNotFoundError) as error:
                    print(f"This part cannot run: {error}.")
                    outcomes["Could not run"].append(name)
                except Exception:  # The other parts still count.
                    traceback.print_exc()
                    outcomes["Failed"].append(name)
                print(f"\nSeed {run.seed}, {run.size} size, {time.perf_counter() - started:.0f} s.\n", flush=True)
    for outcome, names in outcomes.items():
        if names:
            print(f"{outcome}: {', '.join(names)}.")
    return 1 if outcomes["Failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
