"""Compile every algorithm now, so that no first click has to wait.

The compiled code is kept in the user's cache folder, or in NUMBA_CACHE_DIR if that is set.

Example:
  kspwlo compile
"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM", help="only these (default: all)")


def run(arguments: argparse.Namespace) -> int:
    from kspwlo.search.compiling import compile_ahead, watched_by

    print("Compiling; the first time, this takes up to a minute.", flush=True)
    with watched_by():
        compile_ahead(arguments.algorithms or None)
    print("Ready.")
    return 0
