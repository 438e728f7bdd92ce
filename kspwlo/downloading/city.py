"""`download`: any city from OpenStreetMap, kept in the cache."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import shapely

from kspwlo import catalogue, cityfile
from kspwlo.cancel import Cancel
from kspwlo.downloading.area import FAR_KM, Area, Place, check_area, check_place
from kspwlo.downloading.fetching import fetch
from kspwlo.downloading.places import best_outlined, find_places
from kspwlo.downloading.waiting import Progress, Watcher
from kspwlo.errors import KspwloError, Note, Reason, note_of, show, warn
from kspwlo.geo.connectivity import RESTRICTION_KINDS
from kspwlo.network import Network
from kspwlo.readers.osm.tags import check_mode

MOST_OTHERS_NAMED = 5


def download(
    place: str | Place | None = None,
    mode: str = "drive",
    *,
    bbox: Sequence[float] | None = None,
    point: Sequence[float] | None = None,
    radius: float | None = None,
    name: str | None = None,
    refresh: bool = False,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Network:
    """Download the streets of a place from OpenStreetMap. The next time, they come from the cache.

    Parameters
    ----------
    place
        One of the matches of `find_places`, or a name such as "Delft, Netherlands", which stands for its best match.
        A name is looked up with Nominatim, whose usage policy applies:
        https://operations.osmfoundation.org/policies/nominatim/
    mode
        Whose streets to keep: "drive", "bike" or "walk".
    bbox
        Instead of a place: (west, south, east, north) in degrees.
    point, radius
        Instead of a place: the square that reaches `radius` metres each way from (lat, lon).
    name
        What to call the city. By default, its place and mode.
    refresh
        Download it again even if it is in the cache.
    progress
        Called with a short sentence, such as the piece, the megabytes and the seconds, twice a second during a wait.
    cancel
        A `threading.Event` that stops the download from another thread.

    Returns
    -------
    Network
        The city, which `kspwlo.load` now knows by its name too.
    """
    area, watcher = check_area(place, bbox, point, radius, check_mode(mode)), Watcher(progress, cancel)
    label = _label(area, mode) if name is None else name
    path, origin = catalogue.cache_path(label), _origin(area, mode)

    def at_hand(may_warn: bool) -> Network | None:
        return None if refresh else _downloaded_before(path.name, origin, watcher.report if may_warn else None)

    watcher.check_cancel()
    if network := at_hand(may_warn=True):
        _report_cached(network, watcher.report)
        return network
    chosen, notes = _choose(area, mode, watcher)
    if chosen and name is None and isinstance(area.place, str):
        if note_of(_notes_in(path), "chosen-place"):  # It may be another town of this name, and must not be lost.
            return download(chosen, mode, refresh=refresh, progress=progress, cancel=cancel)
        if catalogue.city_name(area.place) == catalogue.city_name(chosen.full_name.partition(", ")[0]):
            label = f"{chosen.name} ({mode})"  # The file keeps the name that was typed, by which `load` knows it too.
    with watcher.turn_for("download"):
        if network := at_hand(may_warn=False):  # The download that we waited for may have been this very one.
            return network
        outline = chosen.outline if chosen else shapely.box(*area.box or ())
        network = fetch(outline, mode, label, [origin, *notes], watcher)
        catalogue.store(network, path)
    return network


def _origin(area: Area, mode: str) -> str:
    """The note by which a cached city is recognised."""
    origin = f"Downloaded from OpenStreetMap: {area.description}, mode {mode}."
    return Note(Reason("chosen-place", origin)) if isinstance(area.place, Place) else origin


def _label(area: Area, mode: str) -> str:
    """A chosen place keeps the name that it has in the cache, or else takes the shortest that no other city has."""
    if not isinstance(area.place, Place):
        return f"{area.label} ({mode})"
    names = [*area.place.names(), *replace(area.place, name=area.place.full_name.partition(", ")[0]).names()]
    labels = [f"{name} ({mode})" for name in names]
    own = {city.name: city.path for city in catalogue.list_cities() if city.origin != "bundled"}
    taken = {label: own[catalogue.city_name(label)] for label in labels if catalogue.city_name(label) in own}
    same = (label for label, path in taken.items() if _origin(area, mode) in _notes_in(path))
    free = (label for label in labels if label not in taken)
    return next(chain(same, free), labels[-1])


def _notes_in(path: Path) -> Sequence[str]:
    try:
        return cityfile.read(path).notes if path.is_file() else ()
    except KspwloError:
        return ()


def _choose(area: Area, mode: str, watcher: Watcher) -> tuple[Place | None, list[str]]:
    """The place that is meant, unless it is a box, and what the city's summary should say of it."""
    place = area.place
    notes: list[str] = []
    if isinstance(place, str):
        places = find_places(place, progress=watcher.progress, cancel=watcher.cancel)
        typed, place = place, best_outlined(place, places)
        watcher.report(f"Found {place.full_name}.")
        notes.append(Note(Reason("matched-place", f"The name was matched to {place.full_name}.")))
        if others := [other.name for other in places if other is not place]:
            more = f"; and {len(others) - MOST_OTHERS_NAMED} more" if len(others) > MOST_OTHERS_NAMED else ""
            cause = f"{show(typed)} was taken as {place.name}. Other matches: {'; '.join(others[:MOST_OTHERS_NAMED])}{more}."
            warn(cause, kind="other-matches", remedy="To choose another, use kspwlo.find_places.", name=typed)
            notes.append(Note(Reason("other-matches", cause)))
        check_place(place, mode)
    if place and place.far_square_km:
        cause = f"Left out {place.far_square_km:,.1f} km² of islands or exclaves over {FAR_KM} km from the rest."
        watcher.report(cause)
        notes.append(Note(Reason("far-parts", cause)))
    return place, notes


def _report_cached(network: Network, report: Progress) -> None:
    for kind in ("matched-place", "other-matches", "far-parts"):
        if note := note_of(network.notes, kind):
            report(note)
    if note_of(network.notes, *RESTRICTION_KINDS) is None:
        cause = f"The saved copy of {network.name} knows no turn restrictions."
        report(cause)
        warn(cause, kind="old-city", remedy="Download with refresh=True to get them.")


def _downloaded_before(file_name: str, origin: str, report: Progress | None) -> Network | None:
    for path in (folder / file_name for folder in (catalogue.cache_folder(), *catalogue.shared_folders())):
        try:
            network = cityfile.read(path) if path.is_file() else None
        except cityfile.DamagedCityError:
            if report:
                message = f"{path} is damaged, so the city is downloaded again."
                report(message)
                warn(message, kind="damaged-city-replaced")
            continue
        if network and catalogue.city_name(origin) in map(catalogue.city_name, network.notes):
            return network
    return None
