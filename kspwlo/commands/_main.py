"""The `kspwlo` command: finds the subcommands, and turns each error and warning into one line."""

import argparse
import atexit
import codecs
import gc
import importlib
import io
import os
import pkgutil
import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from kspwlo import __version__, commands
from kspwlo.errors import KspwloError, KspwloWarning

USAGE_ERROR = 2
INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_PLAIN_SPELLINGS = str.maketrans({"θ": "theta", "→": "->", "≤": "<=", "≥": ">=", "−": "-", "×": "x", "…": "..."})

REMEDIES = {
    # Finding a network
    "unknown-city": 'To fetch a place from OpenStreetMap, run: kspwlo cities add "{name}"',
    "no-boundary": "Name the town round it, or give --point {lat:.4f},{lon:.4f} with --radius.",
    "other-matches": 'To choose another, run: kspwlo cities find "{name}"',
    **dict.fromkeys(("old-city", "lacks-tags"), "To get them, add the city again with --replace."),
    "no-backdrop": "To try again, add the city again with --replace.",
    "too-large": "Choose a smaller area, or give the file of an .osm.pbf extract. --bbox cuts a town out of one.",
    "unsupported-area": "Instead, give the file of an .osm.pbf extract.",
    # Reading it
    "no-crs": "Give its CRS, as in --load crs=EPSG:3006.",
    "bad-crs": "Check its coordinates, or give the right CRS, as in --load crs=EPSG:3006.",
    "which-layer": "Choose one with --load layer=NAME.",
    "which-weight": "Choose one of {listed} with --load weight=COLUMN.",
    "bad-weight": "Give every edge a number there, or choose another column with --load weight=COLUMN.",
    "reverse-weight": "Give --load weight={column} for both.",
    "needless-option": "Leave out --load {option}.",
    "no-end-columns": "Name them with --load from_column=A --load to_column=B, or with --load geometry_column=C.",
    "bad-end-columns": "Give the two ends of an edge as --load from_column=A --load to_column=B.",
    "bad-direction": "Say what each code means, as in --load oneway_values=D:forward,I:backward,B:both,X:closed. "
    "Or give another --load oneway_column=COLUMN, or --load directed=false for two-way streets.",
    "bad-direction-codes": "Write it as --load oneway_values=D:forward,I:backward,B:both.",
    "which-direction": "Name it with --load oneway_column=COLUMN.",
    "no-restrictions": "For legal routes, download the place with kspwlo cities add, or give an .osm.pbf extract.",
    "ids-set-aside": "To keep such ids, give --load from_column=A --load to_column=B, and no tolerance.",
    "direction-set-aside": "To follow a column of directions, give --load oneway_column=COLUMN, and say what its "
    "codes mean, as in --load oneway_values=D:forward,I:backward,B:both.",
    "no-length": "Check its coordinates, or give a lower --load tolerance=METRES.",
    "bad-encoding": "Save it as UTF-8, or name its encoding, as in --load encoding=cp932.",
    "ambiguous-number": "Say which with --load decimal=. or --load decimal=,",
    # The search
    "unknown-node": "",
    "too-far": "Choose a place within {reach} of one, or raise --max-distance.",
    "time-limit": "Raise --time-limit, or try another --algorithm, such as near-exact.",
    "memory-limit": "Raise --memory-limit, or try another --algorithm, such as near-exact.",
    "detour-limit": "Raise --max-stretch, or leave it out.",
    "forbidden-turns": "Move one of them, or give --no-turns.",
    "closed-streets": "Leave out a --close or an --avoid.",
    "closed-to-lorry": "Move one of them, or give a smaller vehicle in the --lorry flags.",
    "too-large-for-stops": "Raise --memory-limit, or split the trip at a stop.",
    "too-many-turns": "Leave out --turn-costs.",
    "pairs-cut-short": "Raise --time-limit or --memory-limit, or give --algorithm near-exact.",
    "over-limit": "Raise --at-most, or leave it out.",
    "limits-need-roads": "Leave out the --lorry flags, or take a network for driving.",
    "no-limits": "Leave out the --lorry flags, or take a city from kspwlo cities add, or an OpenStreetMap extract.",
    "no-comfort": "Give an extract with --load mode=bike, or a city that was added for bicycles.",
    "turns-need-seconds": "Give --weight travel_time, if the network has that column, or costs in the weight's own "
    "unit, as in --turn-costs right=50,left=100,back=400.",
    "turns-need-coordinates": "Leave out --turn-costs, or load the network with coordinates.",
    "opposite-directions": "To count it, give --similarity both_ways.",
    # Batches
    "no-ends": "Or say which the ends are, as in --column source={source} --column target={target}.",
    "no-place-column": "Or say which they are, as in --column {end}_lat=north --column {end}_lon=east.",
    "end-given-twice": "Leave out --to or --from, or name just the other end's column with --column.",
    "matrix-with-columns": "Leave out either --column or --matrix.",
    "other-batch": "Repeat it as it was, choose another name, or discard its rows with --restart.",
    "too-many-classes": "Give --shares a column with fewer.",
}

# `bench` has no --load.
_WITHOUT_LOAD = {
    kind: "Mend the file, or read it in Python, where kspwlo.load has options for this, and save it as a city."
    for kind, remedy in REMEDIES.items()
    if "--load" in remedy
} | {"no-comfort": "Add the place as a city for bicycles, and name that city."}

_OF_COMMAND = {
    "batch": {
        "bad-encoding": "Save it as UTF-8, or name its encoding: --encoding cp932 for the pairs, "
        "--load encoding=cp932 for the network.",
        "ambiguous-number": 'Say which mark is the decimal one: --decimal "," for the pairs, --load decimal="," for '
        "the network.",
    },
    "bench": _WITHOUT_LOAD | {"no-ends": "", "too-far": "Choose a place within {reach} of one."},
    "cities": {
        "no-crs": "Give its CRS, as in --crs EPSG:3006.",
        "bad-crs": "Check its coordinates, or give the right CRS, as in --crs EPSG:3006.",
        "which-layer": "Choose one with --layer.",
        "which-weight": "Choose one of {listed} with --weight.",
        "bad-weight": "Give every edge a number there, or choose another column with --weight.",
        "reverse-weight": "Give --weight {column} for both.",
        "needless-option": "Leave out --{option}.",
    },
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)
        # A southern latitude, as in `--from -29.9,-71.2`, is a value and not a flag.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(USAGE_ERROR, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def build_parser(chosen: str = "") -> argparse.ArgumentParser:
    """If the name of a subcommand is `chosen`, the others are not even imported."""
    parser = _Parser(prog="kspwlo", description="Explore and compute alternative routes.\n\nExample:\n  kspwlo lab")
    parser.add_argument("--version", action="version", version=f"kspwlo {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    names = [found.name for found in pkgutil.iter_modules(commands.__path__) if not found.name.startswith("_")]
    for name in [chosen] if chosen in names else names:
        command = importlib.import_module(f"{commands.__name__}.{name}")
        description = command.__doc__ or ""
        subparser = subparsers.add_parser(name, help=description.partition("\n")[0], description=description)
        command.add_arguments(subparser)
        subparser.set_defaults(command=command, command_parser=subparser, remedies=remedies_of(name))
    return parser


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    plain = error.object[error.start : error.end].translate(_PLAIN_SPELLINGS)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def _allow_any_character() -> None:
    """On Windows a pipe, and so `!kspwlo` in a notebook, has an encoding that lacks θ and most alphabets."""
    codecs.register_error("kspwlo-plain", _spell_plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(errors="kspwlo-plain")


def _collect_garbage_rarely() -> None:
    """Imports make a great many objects and no garbage. Going through them took a quarter of a short command's time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _say(text: str) -> None:
    print(f"kspwlo: {' '.join(text.splitlines())}", file=sys.stderr)


@contextmanager
def _warnings_in_one_line(remedies: Mapping[str, str]) -> Iterator[None]:
    show_others = warnings.showwarning

    def show(message: Warning | str, *where: Any, **named: Any) -> None:
        if isinstance(message, KspwloWarning):
            _say(f"warning: {message.reason.worded(remedies)}")
        else:
            show_others(message, *where, **named)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def main(argv: Sequence[str] | None = None) -> int:
    _allow_any_character()
    if argv is None:
        _collect_garbage_rarely()
        argv = sys.argv[1:]
    arguments, unknown = build_parser(argv[0] if argv else "").parse_known_args(argv)
    if unknown and not getattr(arguments.command, "PASSES_FLAGS_ON", False):
        arguments.command_parser.error(f"unrecognised arguments: {' '.join(unknown)}")
    arguments.passed_on = unknown
    try:
        with _warnings_in_one_line(arguments.remedies):
            return arguments.command.run(arguments)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KspwloError as error:
        _say(error.reason.worded(arguments.remedies))
        return 1
    except OSError as error:
        _say(str(error))
        return 1
    except KeyboardInterrupt:
        _say("interrupted.")
        return INTERRUPTED


# The library's remedies name Python's arguments. These name flags, for each kind of reason.
#
# `{name}` stands for one of the reason's facts. A kind whose own remedy holds anywhere is not listed.


def remedies_of(command: str) -> dict[str, str]:
    """`REMEDIES`, but for the kinds for which this command has other flags."""
    return REMEDIES | _OF_COMMAND.get(command, {})
