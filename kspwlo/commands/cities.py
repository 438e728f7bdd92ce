"""List, find, add, rename and remove the cities that load by name.

Examples:
  kspwlo cities
  kspwlo cities add "Delft, Netherlands" --mode bike
  kspwlo cities find Newport
  kspwlo cities add Newport --which 2
  kspwlo cities add --bbox 4.33,51.99,4.39,52.03 --name "Delft centre"
  kspwlo cities add milan.osm.pbf
  kspwlo cities add lombardy.osm.pbf --bbox 9.22,45.55,9.32,45.62 --name Monza
  kspwlo cities rename milan Milano
  kspwlo cities remove milano

A place name is looked up with Nominatim, whose usage policy applies:
https://operations.osmfoundation.org/policies/nominatim/
"""

import argparse
import math
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kspwlo import catalogue
from kspwlo.commands._flags import add_pairs_flag
from kspwlo.common.assignments import load_options
from kspwlo.errors import KspwloError, show, whole_number

SECONDS_BETWEEN_LOGGED_LINES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(action=_list)
    actions = parser.add_subparsers(metavar="ACTION")
    actions.add_parser("list", help="list the cities (the default)")

    find = actions.add_parser("find", help="list the places that have a name")
    find.set_defaults(action=_find)
    find.add_argument("place", metavar="PLACE")

    add = actions.add_parser("add", help="download a place, or keep a network file, in the cache")
    add.set_defaults(action=_add)
    add.add_argument("source", nargs="?", metavar="PLACE_OR_FILE")
    add.add_argument("--which", type=int, metavar="N", help="download this one of the places that `find` lists")
    add.add_argument(
        "--bbox", type=_numbers, metavar="WEST,SOUTH,EAST,NORTH", help="download this box, or cut it out of an extract"
    )
    add.add_argument("--point", type=_numbers, metavar="LAT,LON", help="download the square round this point")
    add.add_argument("--radius", type=float, metavar="METRES", help="how far that square reaches each way")
    add.add_argument("--mode", help="drive (the default), bike or walk")
    add.add_argument("--name", help="what to call the city")
    add.add_argument("--replace", action="store_true", help="replace a cached city of the same name")
    for option in _FILE_OPTIONS:
        add.add_argument(f"--{option}", help=f"for a file: its {option}, as in kspwlo.load")
    add_pairs_flag(add, "--load", "for a file: any other option of kspwlo.load")

    remove = actions.add_parser("remove", help="delete a city from the cache")
    remove.set_defaults(action=_remove)
    remove.add_argument("name", metavar="NAME")
    remove.add_argument("-y", "--yes", action="store_true", help="do not ask first; only a terminal is ever asked")

    rename = actions.add_parser("rename", help="give a city in the cache another name")
    rename.set_defaults(action=_rename)
    rename.add_argument("name", metavar="NAME")
    rename.add_argument("new_name", metavar="NEW_NAME")


_FILE_OPTIONS = ("crs", "layer", "weight")


def run(arguments: argparse.Namespace) -> int:
    arguments.action(arguments)
    return 0


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{show(text)} is not numbers with commas between them") from None


def _list(_: argparse.Namespace) -> None:
    cities = catalogue.list_cities()
    width = max(len(city.name) for city in cities)
    for city in cities:
        print(f"{city.name:{width}}  {city.origin:7}  {city.label}")
    print(f"\nThe cache is {catalogue.cache_folder()}")
    for folder in catalogue.shared_folders():
        try:
            os.scandir(folder).close()  # On Windows, os.access says yes to any folder.
        except OSError:
            print(f"kspwlo: KSPWLO_DATA names {folder}, which is not a readable folder.", file=sys.stderr)


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
    """In a terminal each sentence overwrites the last. A log gets one every few seconds."""
    width = shutil.get_terminal_size().columns - 1
    logged = -math.inf

    def say(sentence: str) -> None:
        nonlocal logged
        if sys.stderr.isatty():
            print(f"{sentence:{width}.{width}}", end="\r", file=sys.stderr, flush=True)
        elif sentence and time.monotonic() - logged >= SECONDS_BETWEEN_LOGGED_LINES:
            logged = time.monotonic()
            print(sentence, file=sys.stderr)

    try:
        yield say
    finally:
        say("")


def _find(arguments: argparse.Namespace) -> None:
    from kspwlo.downloading.places import find_places

    with _status_line() as say:
        places = find_places(arguments.place, progress=say)
    for number, place in enumerate(places, 1):
        size = "a point" if place.outline is None else f"{place.square_km:,.1f} km²"
        print(f"{number:2}  {size:>14}  {place.full_name} ({place.kind})")
    print(f'\nTo download one, run: kspwlo cities add "{arguments.place}" --which N')


def _add(arguments: argparse.Namespace) -> None:
    from kspwlo.downloading.city import download
    from kspwlo.downloading.places import find_places
    from kspwlo.readers.loading import load, looks_like_file

    source = arguments.source
    options = {key: value for key in ("mode", *_FILE_OPTIONS) if (value := getattr(arguments, key)) is not None}
    area = {key: value for key in ("bbox", "point", "radius") if (value := getattr(arguments, key)) is not None}
    if arguments.which is not None and (source is None or area or looks_like_file(source)):
        raise KspwloError("--which chooses among the places of a name. Give it with a place name alone.")
    if source is not None and area.keys() <= {"bbox"} and looks_like_file(source):
        network = load(source, **options | area | load_options(arguments.load))
        label = arguments.name or catalogue.name_for_its_mode(network)
        path = catalogue.cache_path(label)
        if path.exists() and not arguments.replace:
            raise KspwloError(f"The cache already has {show(path.stem)}. Give another --name, or --replace.")
        name = catalogue.add_city(network, label).name
    else:
        for_files = [option for option in (*_FILE_OPTIONS, "load") if getattr(arguments, option)]
        if for_files:
            raise KspwloError(f"--{for_files[0]} is for files, and no file {show(source)} exists. Check the path.")
        with _status_line() as say:
            if arguments.which is not None:
                places = find_places(source, progress=say)
                source = places[whole_number("--which", arguments.which, 1, len(places)) - 1]
            network = download(source, **options, **area, name=arguments.name, refresh=arguments.replace, progress=say)
        name = catalogue.city_name(network.name)
    print(f"{network.summary()}\n\nLoad it as {show(name)}.")


def _remove(arguments: argparse.Namespace) -> None:
    city = catalogue.cached_city(arguments.name, "removed")
    is_at_terminal = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
    if is_at_terminal and not arguments.yes and not _agrees(f"Remove {show(city.label)} for good?"):
        print("Nothing was removed.")
        return
    catalogue.remove_city(arguments.name)
    print(f"Removed {show(arguments.name)} from the cache.")


def _agrees(question: str) -> bool:
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _rename(arguments: argparse.Namespace) -> None:
    city = catalogue.rename_city(arguments.name, arguments.new_name)
    print(f"Renamed it {show(city.label)}. Load it as {show(city.name)}.")
