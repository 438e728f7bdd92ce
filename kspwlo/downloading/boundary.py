"""From a place's name to its outline, by Nominatim."""

import hashlib
import json
from pathlib import Path
from typing import Any

import osmnx as ox
import shapely
from shapely.geometry import shape

from kspwlo._files.atomic import replacing
from kspwlo.downloading.area import DownloadError
from kspwlo.downloading.service import Service
from kspwlo.errors import show

LOOK_UP_SECONDS = 6
MOST_MATCHES = 50


def find_boundary(place: str, nominatim: Service, folder: Path) -> tuple[str, Any]:
    """The full name and outline of a place. Nominatim's policy asks that its answers be kept, so it is asked once."""
    key = hashlib.sha256(f"{nominatim.url} {place.casefold()}".encode()).hexdigest()[:32]
    kept = folder / f"{key}.v2.json"  # Version 1 may hold a namesake, and is not read.
    try:
        found = json.loads(kept.read_bytes())
        return found["name"], shapely.from_wkt(found["boundary"])
    except (OSError, ValueError, LookupError, TypeError, shapely.errors.GEOSException):
        nominatim.report(f"Looking up {show(place)}…")
    # OSMnx's public look-up takes the first match that has an outline, in whatever country.
    matches = nominatim.ask(
        lambda: ox._nominatim._download_nominatim_element(place, limit=MOST_MATCHES), LOOK_UP_SECONDS
    )
    name, boundary = _choose(place, matches)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(kept) as draft:
        draft.write_text(json.dumps({"name": name, "boundary": boundary.wkt}))
    return name, boundary


def _choose(place: str, matches: list[dict[str, Any]]) -> tuple[str, Any]:
    """The best match; or, if that is only a point, the best one whose outline lies round that point."""
    if not matches:
        message = f"OpenStreetMap knows no place {show(place)}. Check the spelling, and add the country."
        raise DownloadError(message, "unknown-place")
    matches = sorted(matches, key=lambda match: -(match.get("importance") or 0))
    best = matches[0]
    lat, lon = float(best["lat"]), float(best["lon"])
    outlined = [match for match in matches if match.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon")]
    for match in outlined:
        outline = shape(match["geojson"])
        if match is best or outline.convex_hull.intersects(shapely.Point(lon, lat)):
            return match["display_name"], outline if outline.is_valid else outline.buffer(0)
    namesake = f" If you mean {outlined[0]['display_name']}, give more of that name." if outlined else ""
    raise DownloadError(
        f"{show(place)} has no boundary in OpenStreetMap: its best match, {best['display_name']}, is only a point."
        f"{namesake}",
        "no-boundary",
        f"Name the town round it, or give a box, or the point ({lat:.4f}, {lon:.4f}) with a radius.",
        lat=lat,
        lon=lon,
    )
