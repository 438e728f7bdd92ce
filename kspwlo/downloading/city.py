"""`download`: any city from OpenStreetMap, kept in the cache."""

from collections.abc import Sequence
from pathlib import Path

import shapely

from kspwlo import catalogue, cityfile
from kspwlo.cancel import Cancel
from kspwlo.downloading.area import FAR_KM, Area, Place, check_area, check_place
from kspwlo.downloading.fetching import fetch
from kspwlo.downloading.places import best_outlined, find_places, names_of
from kspwlo.downloading.waiting import Progress, Watcher
from kspwlo.errors import KspwloError, Note, Reason, note_of, show, warn
from kspwlo.geo.connectivity import RESTRICTION_KINDS
from kspwlo.geo.travel_mode import missing_tags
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
    (label, path), origin = _label_and_path(area, mode, name), _origin(area, mode)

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
        if catalogue.city_name(area.place) == catalogue.city_name(names_of(chosen)[0]):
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


def _has_origin(notes: Sequence[str], origin: str) -> bool:
    """A city that was downloaded by name also counts as the place that the name was matched to."""
    matched = note_of(notes, "matched-place")
    origins = [*notes, matched.reason.facts.get("origin", "")] if matched else notes
    return catalogue.city_name(origin) in map(catalogue.city_name, origins)


def _label_and_path(area: Area, mode: str, name: str | None) -> tuple[str, Path]:
    """A chosen place keeps the name that it has in the cache, or else takes the shortest that no other city has."""
    if name is not None or not isinstance(area.place, Place):
        label = f"{area.label} ({mode})" if name is None else name
        return label, catalogue.cache_path(label)
    labels = [f"{option} ({mode})" for option in dict.fromkeys([area.place.name, *names_of(area.place)])]
    taken = {label: city for label in labels if (city := catalogue.find_city(label)) and city.origin != "bundled"}
    for city in taken.values():
        if _has_origin(_notes_in(city.path), _origin(area, mode)):
            return city.label, catalogue.cache_folder() / city.path.name
    free = (label for label in labels if label not in taken and len(label) >= len(labels[0]))
    label = next(free, labels[-1])
    return label, catalogue.cache_path(label)


def _notes_in(path: Path) -> Sequence[str]:
    try:
        return cityfile.read(path).notes if path.suffix == cityfile.SUFFIX and path.is_file() else ()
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
        facts = {"origin": str(_origin(Area(place.name, place), mode))}
        notes.append(Note(Reason("matched-place", f"The name was matched to {place.full_name}.", facts=facts)))
        if others := [other.name for other in places if other is not place]:
            if len(others) > MOST_OTHERS_NAMED:
                others[MOST_OTHERS_NAMED:] = [f"and {len(others) - MOST_OTHERS_NAMED} more"]
            cause = f"{show(typed)} was taken as {place.name}. Other matches: {'; '.join(others)}."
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
    elif reason := missing_tags(network):
        report(reason.cause)
    elif note := note_of(network.notes, "old-city"):
        report(note.reason.cause)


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
        if network and _has_origin(network.notes, origin):
            return network
    return None
