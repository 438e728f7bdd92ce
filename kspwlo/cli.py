"""The `kspwlo` command: finds the subcommands, and turns each error and warning into one line."""

import argparse
import codecs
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
from kspwlo.commands._remedies import remedies_of
from kspwlo.errors import KspwloError, KspwloWarning

USAGE_ERROR = 2
INTERRUPTED = 130
_PLAIN_SPELLINGS = str.maketrans({"θ": "theta", "→": "->", "≤": "<=", "≥": ">=", "−": "-", "×": "x", "…": "..."})


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)
        # A southern latitude, as in `--from -29.9,-71.2`, is a value and not a flag.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(USAGE_ERROR, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="kspwlo", description="Explore and compute alternative routes.\n\nExample:\n  kspwlo lab")
    parser.add_argument("--version", action="version", version=f"kspwlo {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        if found.name.startswith("_"):
            continue
        command = importlib.import_module(f"{commands.__name__}.{found.name}")
        description = command.__doc__ or ""
        subparser = subparsers.add_parser(found.name, help=description.partition("\n")[0], description=description)
        command.add_arguments(subparser)
        subparser.set_defaults(command=command, command_parser=subparser, remedies=remedies_of(found.name))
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
    arguments, unknown = build_parser().parse_known_args(argv)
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
