"""A tiny projected town whose names would be markup, formulas or code if they were not kept as text."""

import numpy as np
import shapely

import kspwlo
from kspwlo.network.shapes import Shapes

MARKUP = '<img src=x onerror="window.broken=1">'
FORMULA = "=1+1"
DOLLARS = r"$5 \oops{ $6"
JAPANESE = "渋谷駅"
CORNER = np.array([500_000, 5_300_000])


def awkward_town():
    """From 1 to 2 there are three streets of 700, 900 and 1,100 m, none of them straight. Node 3 is a dead end."""
    lines = [
        [(0, 0), (0, 300), (400, 300)],
        [(0, 0), (500, 0), (500, 300), (400, 300)],
        [(0, 0), (-200, 0), (-200, 300), (400, 300)],
        [(400, 300), (400, 400)],
    ]
    streets = np.array([shapely.LineString(CORNER + line) for line in lines])
    x, y = (CORNER + np.array([(0, 0), (400, 300), (400, 400)])).T
    lengths = shapely.length(streets)
    return kspwlo.Network(
        [1, 2, 3], [0, 0, 0, 1], [1, 1, 1, 2], {"length": lengths, "travel_time": lengths / 10},
        text={"name": [MARKUP, FORMULA, f"{DOLLARS} {JAPANESE}\x0b", ""]}, x=x, y=y, crs="EPSG:32632",
        shapes=Shapes.from_lines(streets), name=f"</title>{MARKUP}{DOLLARS}", attribution="© A & B <c>",
    )  # fmt: skip
