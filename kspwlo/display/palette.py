"""The colours and line widths that maps, figures and tables share."""

import colorsys

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.search.registry import ALGORITHMS, Family, find_algorithm

# The first six are Okabe and Ito's, which colour-blind readers can tell apart. No twenty colours can do
# that, so the rest differ in lightness as far as a white and a black background both allow.
_COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8F5BD6",
    "#999933", "#C23B6E", "#8C6D46", "#44AA99", "#7F8FE8", "#EE8866", "#5E7F3A",
    "#B5179E", "#00838F", "#C62828", "#7CB518", "#4F5BD5", "#C9A27E",
)  # fmt: skip

BASELINE = "k-shortest"
_BASELINE_COLOUR = "#6F7580"
_BEST_KNOWN = ("exact", "onepass+", "esx", "random-walk", "svp+", "near-exact")
# Lengths of dash and gap, in widths of the line, for `_BEST_KNOWN`. The gaps are short, so that a route stays a line.
_DASHES = ((), (5.5, 1), (0.9, 0.7), (3.4, 0.7, 0.9, 0.7), (2.2, 1.2), (3.4, 0.7, 0.9, 0.7, 0.9, 0.7))
_OWN_COLOURS = ("#E6007E", "#7A1FFF", "#A35200", "#00A5B8")
_GOLDEN_TURN = 0.381966  # Hues this far apart never repeat.

# By street class: motorways, main roads, through streets, local streets, and paths.
STREET_WIDTHS = (2.2, 1.7, 1.3, 0.8, 0.5)
LOCAL_STREET = 3
_HIGHWAYS = {
    0: ("motorway", "trunk"),
    1: ("primary", "secondary"),
    2: ("tertiary",),
    4: ("service", "track", "path", "footway", "cycleway", "steps", "bridleway", "corridor"),
}
_CLASS_OF = {highway: number for number, highways in _HIGHWAYS.items() for highway in highways}

STREET_COLOUR = "#C4C7CC"
INK = "#22252A"
PAPER = "#FFFFFF"
MUTED = "#5F646C"
NAME_COLOUR = "#565B63"
ALARM = "#C4161C"
SLOW = "#6A3D9A"
LORRY = "#8A4B08"
GLOW = "#FFD92F"
_THEME_VARIABLES = {INK: "ink", PAPER: "paper", ALARM: "alarm", SLOW: "slow", LORRY: "lorry", GLOW: "glow"}


def themed(colour: str) -> str:
    """As CSS. A widget's dark theme has its own shade of the colours that have a meaning."""
    return f"var(--kspwlo-{_THEME_VARIABLES[colour]}, {colour})" if colour in _THEME_VARIABLES else colour


def algorithm_colour(name: str) -> str:
    """The colour of an algorithm's routes, as `#RRGGBB`. Each has its own, however many are registered."""
    name = find_algorithm(name).name
    if name == BASELINE:
        return _BASELINE_COLOUR
    registered = [other for other, algorithm in ALGORITHMS.items() if algorithm.family is Family.OWN]
    built_in = [other for other in dict.fromkeys([*_BEST_KNOWN, *ALGORITHMS]) if other not in (BASELINE, *registered)]
    names, colours = (registered, _OWN_COLOURS) if name in registered else (built_in, _COLOURS)
    if names.index(name) < len(colours):
        return colours[names.index(name)]
    place = [*built_in, *registered].index(name)
    parts = colorsys.hls_to_rgb(place * _GOLDEN_TURN % 1, 0.42 + 0.12 * (place % 2), 0.6)
    return "#" + "".join(f"{round(255 * part):02X}" for part in parts)


def algorithm_dashes(name: str) -> tuple[float, ...]:
    """The pattern that tells an algorithm's routes apart without colour. Beyond the best known, patterns repeat."""
    if name == BASELINE:
        return ()
    return nth_dashes([*_BEST_KNOWN, *ALGORITHMS].index(name))


def nth_dashes(place: int) -> tuple[float, ...]:
    """Only the first line, at place 0, is solid."""
    return _DASHES[1 + (place - 1) % (len(_DASHES) - 1)] if place else _DASHES[0]


def ink_on(colour: str) -> str:
    """Black or white, whichever is easier to read on this `#RRGGBB`."""
    red, green, blue = (part / 255 for part in bytes.fromhex(colour[1:]))
    return "black" if 0.2126 * red**2.2 + 0.7152 * green**2.2 + 0.0722 * blue**2.2 > 0.27 else "white"


def rank_colour(rank: int) -> str:
    """The colour of the route with this rank, counted from 1. The colours repeat after twenty."""
    return _COLOURS[(rank - 1) % len(_COLOURS)]


def street_class(network: Network) -> NDArray[np.int8]:
    """Per edge, an index into `STREET_WIDTHS`: 0 for a motorway, 4 for a path, and 3 where nothing is known."""

    def classify() -> NDArray[np.int8]:
        highways = network.text["highway"].tolist() if "highway" in network.text else [""] * network.edge_count
        known = {highway: _CLASS_OF.get(highway.removesuffix("_link"), LOCAL_STREET) for highway in set(highways)}
        classes = np.array([known[highway] for highway in highways], np.int8)
        classes.flags.writeable = False
        return classes

    return network.derived("street class", classify)
