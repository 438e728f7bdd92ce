"""From a name to the places that bear it, by Nominatim."""

import json
import os
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import shapely
from shapely.geometry import shape

from kspwlo.common.deadline import Cancel
from kspwlo.downloading.area import DownloadError, Place, check_name, near_parts, only_a_point, position, square_km_of
from kspwlo.downloading.service import (
    RETRY_PAUSES,
    Progress,
    Service,
    Watcher,
    kept_file,
    not_openstreetmap,
    osmnx_setting,
)
from kspwlo.errors import show
from kspwlo.files.writing import replacing

NOMINATIM_URL = "https://nominatim.openstreetmap.org/"
LOOK_UP_SECONDS = 25  # Nominatim allows itself 20.
SECONDS_BETWEEN_LOOK_UPS = 1
MOST_MATCHES = 40
OUTLINE_TOLERANCE_DEGREES = 1e-5  # about 1 m

Match = dict[str, Any]
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError)


def find_places(name: str, *, progress: Progress | None = None, cancel: Cancel | None = None) -> list[Place]:
    """List the places that OpenStreetMap knows by a name, so that you can choose which to download.

    The name is looked up once, and the answer is kept. Nominatim's usage policy applies:
    https://operations.osmfoundation.org/policies/nominatim/

    Parameters
    ----------
    name
        A name such as "Newport".
    progress
        Called with a short sentence while the answer is awaited.
    cancel
        A `threading.Event` that stops the look-up from another thread.

    Returns
    -------
    list of Place
        The best match comes first. A name that has no match is an error, of kind "unknown-place".
    """
    name = check_name(name)
    watcher = Watcher(progress, cancel)
    url = (os.environ.get("KSPWLO_NOMINATIM_URL") or osmnx_setting("nominatim_url", NOMINATIM_URL)).strip()
    kept = kept_file("boundaries", f"{url} {name.casefold()}", ".v3.json")  # Earlier versions hold one match only.
    with watcher.turn_for("look-up"):
        with suppress(OSError, *_UNREADABLE):
            places = _places(json.loads(kept.read_bytes()))
            if places:
                return places
        nominatim = Service(f"{url.rstrip('/').removesuffix('/search')}/search", watcher, RETRY_PAUSES)
        matches = _look_up(name, nominatim)
        try:
            places = _places(matches)
        except _UNREADABLE:
            raise not_openstreetmap(nominatim.host) from None
        with suppress(OSError):
            kept.parent.mkdir(exist_ok=True)
        with replacing(kept) as draft:
            draft.write_text(json.dumps(matches))
    return places


def best_outlined(name: str, places: list[Place]) -> Place:
    """The best match; or, if that is only a point, the best one whose outline lies round that point."""
    best = places[0]
    chosen = _outlined_at(best, places)
    if chosen:
        return chosen
    namesake = next((place for place in places if place.outline is not None), None)
    hint = f" If you mean {namesake.full_name}, give more of that name." if namesake else ""
    cause = f"{show(name)} has no boundary in OpenStreetMap: its best match, {best.full_name}, is only a point.{hint}"
    raise only_a_point(best, cause)


def names_of(place: Place) -> list[str]:
    """All that the place could be called, each more exact than the last."""
    return [*_addresses(place), *_last_resorts(place)]


def _look_up(name: str, nominatim: Service) -> Any:
    parameters = {
        "q": name,
        "format": "json",
        "limit": MOST_MATCHES,
        "dedupe": 0,  # Or a town's point could hide its outline.
        "polygon_geojson": 1,
        "polygon_threshold": OUTLINE_TOLERANCE_DEGREES,
        "key": osmnx_setting("nominatim_key", None),
    }
    try:
        matches = nominatim.ask(f"Looking up {show(name)}", LOOK_UP_SECONDS, "GET", params=parameters)
    except DownloadError as error:
        if error.kind in ("offline", "cancelled"):
            raise
        remedy = "Try again later, or choose the area as a box, which needs no look-up."
        remedy = f"{error.reason.remedy} {remedy}".lstrip()
        raise DownloadError(error.reason.cause, error.kind, remedy, service="nominatim") from None
    finally:
        nominatim.owe(SECONDS_BETWEEN_LOOK_UPS)
    if matches == []:
        cause = f"OpenStreetMap knows no place {show(name)}. Check the spelling, and add the country."
        raise DownloadError(cause, "unknown-place")
    if not isinstance(matches, list):
        raise not_openstreetmap(nominatim.host)
    return matches


def _places(matches: list[Match]) -> list[Place]:
    found = [_place(match) for match in sorted(matches, key=lambda match: -(match.get("importance") or 0))]
    # A town is often mapped twice, as a point and as an outline, and a street in many stretches.
    distinct: dict[tuple[str, float], Place] = {}
    for place in found:
        outlined = _outlined_at(place, found)
        listed = outlined if outlined and outlined.name == place.name else place
        distinct.setdefault((listed.full_name, listed.square_km), listed)
    return _told_apart(list(distinct.values()))


def _place(match: Match) -> Place:
    full_name = match["display_name"]
    lat = float(match["lat"])
    lon = float(match["lon"])
    address = full_name.split(", ")
    kind = match.get("addresstype", "place").replace("_", " ")
    place = Place(address[0], full_name, address[-1], lat, lon, kind=kind)
    if match.get("geojson", {}).get("type") not in ("Polygon", "MultiPolygon"):
        return place
    whole = shapely.make_valid(shape(match["geojson"]), method="structure", keep_collapsed=False)
    if whole.is_empty:
        return place
    outline, far = near_parts(whole, lat, lon)
    return replace(place, outline=outline, square_km=square_km_of(outline), far_square_km=square_km_of(far))


def _outlined_at(place: Place, places: list[Place]) -> Place | None:
    if place.outline is not None:
        return place
    point = shapely.Point(place.lon, place.lat)
    outlined = (other for other in places if other.outline is not None)
    return next((other for other in outlined if other.outline.convex_hull.intersects(point)), None)


def _told_apart(places: list[Place]) -> list[Place]:
    """Each place under the shortest address that no other shares. Of two at one address, the better keeps that."""
    bearers = Counter(name for place in places for name in _addresses(place))
    named: dict[str, Place] = {}
    for place in places:
        *short, longest = _addresses(place)
        names = [*(name for name in short if bearers[name] == 1), longest, *_last_resorts(place)]
        name = next((name for name in names if name not in named), names[-1])
        named.setdefault(name, replace(place, name=name))
    return list(named.values())


def _addresses(place: Place) -> list[str]:
    own_name, *address = place.full_name.split(", ")
    if not address:
        return [own_name]
    regions = [part for part in address[:-1] if not any(map(str.isdigit, part))]  # No postcodes.
    return [
        own_name,
        f"{own_name}, {place.country}",
        *(f"{own_name}, {region}, {place.country}" for region in reversed(regions)),
    ]


def _last_resorts(place: Place) -> list[str]:
    its_address = _addresses(place)[0]
    return [
        f"{its_address} ({place.kind}), {place.country}",
        f"{its_address}, {place.country}, {position(place.lat, place.lon)}",
    ]
