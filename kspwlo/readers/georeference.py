"""Where a file's coordinates lie on the Earth, and how long its lines are there."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.geo.projection import WGS84, crs_text, in_degrees, line_lengths
from kspwlo.shapes import Shapes

PLANE = "plane"
LARGEST_COORDINATE = 1e15
# Half a degree is 55 km: longer than a street, and shorter than the unit step of a drawing.
LONGEST_USUAL_STEP_DEGREES = 0.5
# National grids and UTM stay within this; Web Mercator is far outside it.
TRUE_SCALE = 0.01
METRES_PER_UNIT = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048, "miles": 1609.344}
# Within this of longitude and latitude 0 there is only the Gulf of Guinea.
OPEN_SEA_DEGREES = 4.5


def settle_crs(label: str, shapes: Shapes, given: Any, recorded: Any, notes: list[str]) -> str | None:
    """The CRS that the caller gave, else the one recorded, else WGS 84 if the lines look so; None is a plain plane."""
    if is_plane(given):
        return None
    if given is None and recorded is None:
        if looks_like_degrees(shapes):
            notes.append(f'No CRS is recorded: read as longitude and latitude. If not, give crs= or crs="{PLANE}".')
            return WGS84
        notes.append("No CRS is recorded, so it lies on a plain plane. Give crs= to put it on the map.")
        return None
    crs = crs_text(given) if given is not None else _recorded_crs(recorded)
    if crs is None:
        notes.append("Its CRS is a local one, so it lies on a plain plane.")
    elif given is not None and recorded is not None and not _is_same(recorded, crs):
        notes.append(f"Its own CRS was overruled by crs={show(crs)}; the coordinates were not converted.")
    if crs is not None:
        _check_on_earth(label, shapes.points, crs)
    return crs


def is_plane(crs: object) -> bool:
    return isinstance(crs, str) and crs.lower() == PLANE


def looks_like_degrees(shapes: Shapes) -> bool:
    steps = np.delete(np.hypot(*np.diff(shapes.points, axis=0).T), shapes.start[1:-1] - 1)
    return bool((np.abs(shapes.points) <= (360, 90)).all() and 0 < np.median(steps) < LONGEST_USUAL_STEP_DEGREES)


def is_drawing(shapes: Shapes, lengths: NDArray[np.float64] | None) -> bool:
    """Whether numbers that could be degrees are not: they start at the origin, or fit `lengths` in no usual unit."""
    sizes = np.abs(shapes.points)
    if sizes.max() < OPEN_SEA_DEGREES or sizes.min(axis=0).max() < np.ptp(shapes.points, axis=0).max() / 2:
        return True
    measured = line_lengths(shapes, WGS84)
    if lengths is None or not (comparable := (lengths > 0) & (measured > 0)).any():
        return False
    metres_per_unit = np.median(measured[comparable] / lengths[comparable])
    return not any(metres / 4 < metres_per_unit < metres * 4 for metres in METRES_PER_UNIT.values())


def measure(shapes: Shapes, crs: str | None) -> NDArray[np.float64]:
    """Lengths in metres: as a GIS gives them where the projection is true to scale, else on the ellipsoid."""
    from pyproj import CRS

    on_ground = line_lengths(shapes, crs)
    if crs is None or in_degrees(crs):
        return on_ground
    on_paper = line_lengths(shapes, None) * CRS(crs).axis_info[0].unit_conversion_factor
    return on_paper if np.allclose(on_paper, on_ground, rtol=TRUE_SCALE, atol=1e-3) else on_ground


def _recorded_crs(recorded: Any) -> str | None:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = str(recorded)
    # PROJ would open whichever files such a definition names.
    if re.search(r"(grids|file)\s*=|init\s*=\s*(?!epsg:)|parameterfile|_grids", text, re.IGNORECASE):
        raise KspwloError(
            "The CRS on record refers to other files, which are not opened.",
            kind="bad-crs",
            remedy="Give its code with crs=.",
        )
    try:
        crs = CRS.from_user_input(recorded)
        if crs.is_engineering:
            return None
        # ESRI's spelling of WGS 84 differs only in the order of the axes, which is x, y throughout.
        return WGS84 if crs.to_2d().equals(WGS84, ignore_axis_order=True) else crs_text(crs.to_2d())
    except (CRSError, ValueError):
        cause = f"The CRS on record, {show(text)}, is unknown."
        raise KspwloError(cause, kind="bad-crs", remedy="Give the right one with crs=.") from None


def _is_same(recorded: Any, crs: str) -> bool:
    try:
        return _recorded_crs(recorded) == crs
    except KspwloError:
        return False


def _check_on_earth(label: str, points: NDArray[np.float64], crs: str) -> None:
    if in_degrees(crs):
        lost = (np.abs(points) > (360, 90)).any(axis=1)
    else:
        lost = np.isnan(line_lengths(Shapes.straight(points, points), crs))
    if lost.any():
        x, y = points[np.argmax(lost)]
        may_be_swapped = in_degrees(crs) and abs(x) <= 90 < abs(y) <= 180
        swapped = " Longitude comes first: x and y may be swapped." if may_be_swapped else ""
        raise KspwloError(
            f"{label} has the point ({x:.10g}, {y:.10g}), which is nowhere in {show(crs)}.{swapped}",
            kind="bad-crs",
            remedy=f'Give its true system with crs=, or crs="{PLANE}" if it has none.',
        )
