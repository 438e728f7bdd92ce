"""`download`: any city from OpenStreetMap, kept in the cache."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import shapely

from kspwlo import catalogue, cityfile
from kspwlo.common.deadline import Cancel
from kspwlo.downloading import backdrop, overpass
from kspwlo.downloading.area import FAR_KM, Area, DownloadError, Place, check_area, check_place
from kspwlo.downloading.pieces import SECONDS, Answers, Piece, discard_old_pieces, overpass_url, pieces_of
from kspwlo.downloading.places import best_outlined, find_places, names_of
from kspwlo.downloading.service import DUPLICATE_SPREAD, RETRY_PAUSES, Progress, Service, Watcher, not_openstreetmap
from kspwlo.errors import KspwloError, Note, Reason, note_of, show, warn
from kspwlo.network import Network
from kspwlo.network.connectivity import RESTRICTION_KINDS
from kspwlo.readers.osm.backdrop import drain
from kspwlo.readers.osm.tags import check_mode
from kspwlo.readers.osm.ways import NoStreetsError, StreetBuilder

MOST_OTHERS_NAMED = 5

_ADVICE = (
    "If that goes on, name another Overpass server in KSPWLO_OVERPASS_URL, or use an .osm.pbf extract. "
    "Its option bbox cuts a town out of a region's file. "
    "For a class, download once and share the city with KSPWLO_DATA."
)
_UNREADABLE = (LookupError, TypeError, ValueError, AttributeError, OverflowError, shapely.errors.GEOSException)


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

    Notes
    -----
    If the best match of a name is only a point, another is taken whose outline lies round that point. Parts over 15 km
    from the rest, such as far islands, are left out. Streets end at the area's edge.

    A large area is asked for in pieces, which are halved if the server runs out of memory or time, and kept for a day.
    A busy server is tried three times. After "too many requests" the wait is at least 30 s.

    Overpass refuses the fourth identical query, whoever sends it, within the time limit that the query declares. That
    is 30 s for a small area and 180 s for the largest piece. The download then waits that long, and up to 15 s more.

    A failure leaves the cached cities as they were, and raises a `KspwloError`. Its `kind` is one of these:

    - "offline": there is no connection, or the network wants you to sign in.
    - "unknown-place", "no-boundary": the name is unknown, or is only a point.
    - "too-large": over 2,500 km² for driving, or 1,000 km² for cycling and walking.
    - "rate-limited", "overloaded", "partial": the server refused, gave no answer in time, or cut its reply short.
    - "unsupported-area": it lies on the antimeridian, or beyond 80° of latitude. An extract works there.
    - "no-streets", "cancelled", and "failed" for anything else.
    """
    area = check_area(place, bbox, point, radius, check_mode(mode))
    watcher = Watcher(progress, cancel)
    label, path = _label_and_path(area, mode, name)
    origin = _origin(area, mode)

    def at_hand(may_warn: bool) -> Network | None:
        return None if refresh else _downloaded_before(path.name, origin, watcher.report if may_warn else None)

    watcher.check_cancel()
    network = at_hand(may_warn=True)
    if network:
        _report_cached(network, watcher.report)
        return network
    chosen, notes = _choose(area, mode, watcher)
    if chosen and name is None and isinstance(area.place, str):
        if note_of(_notes_in(path), "chosen-place"):  # It may be another town of this name, and must not be lost.
            return download(chosen, mode, refresh=refresh, progress=progress, cancel=cancel)
        if catalogue.city_name(area.place) == catalogue.city_name(names_of(chosen)[0]):
            label = f"{chosen.name} ({mode})"  # The file keeps the name that was typed, by which `load` knows it too.
    with watcher.turn_for("download"):
        network = at_hand(may_warn=False)
        if network:  # The download that we waited for may have been this very one.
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
        typed = place
        place = best_outlined(place, places)
        watcher.report(f"Found {place.full_name}.")
        facts = {"origin": str(_origin(Area(place.name, place), mode))}
        notes.append(Note(Reason("matched-place", f"The name was matched to {place.full_name}.", facts=facts)))
        others = [other.name for other in places if other is not place]
        if others:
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
        note = note_of(network.notes, kind)
        if note:
            report(note)
    if note_of(network.notes, *RESTRICTION_KINDS) is None:
        cause = f"The saved copy of {network.name} knows no turn restrictions."
        report(cause)
        warn(cause, kind="old-city", remedy="Download with refresh=True to get them.")
    elif note := note_of(network.notes, "lacks-tags", "old-city"):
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


# From an area to its network: the streets, and then what is drawn under them.


def fetch(area: Any, mode: str, label: str, notes: list[str], watcher: Watcher) -> Network:
    discard_old_pieces()
    pieces = pieces_of(area, mode)
    server = Service(overpass_url(), watcher, RETRY_PAUSES)
    streets = Answers("the streets", lambda piece: overpass.street_query(piece, mode))
    try:
        streets.fetch(pieces, server)
    except DownloadError as error:
        if error.kind == "cancelled":
            raise
        remedy = f"{error.reason.remedy} {_ADVICE}".lstrip()
        raise DownloadError(error.reason.cause, error.kind, remedy, service="overpass") from None

    def build() -> Network:
        builder = StreetBuilder(mode)
        builder.notes += notes
        try:
            overpass.add_streets(builder, streets, area)
        except _UNREADABLE:
            streets.discard()
            raise not_openstreetmap(server.host) from None
        return builder.build(label)

    try:
        network = watcher.run(build, lambda: "Building the network")
    except NoStreetsError:
        streets.discard()
        cause = f"OpenStreetMap has no streets for mode {mode} there. Try a larger area or another mode."
        raise DownloadError(cause, "no-streets") from None
    _add_backdrop(network, area, pieces, server)
    streets.discard()
    return network


def _add_backdrop(network: Network, area: Any, pieces: list[Piece], server: Service) -> None:
    """Routes do not need it, so it gets less patience, and a failure is only noted."""
    server.pauses = RETRY_PAUSES[:1]
    server.longest_pause = max(SECONDS) + DUPLICATE_SPREAD  # enough to outlast the refusal of a duplicate
    answers = Answers("the backdrop", backdrop.query)

    def read() -> tuple[dict[str, bytes], tuple[Any, ...]]:
        distinct = {(element["type"], element["id"]): element for elements in answers for element in elements}
        return backdrop.read([distinct[key] for key in sorted(distinct)], area)

    try:
        answers.fetch(pieces, server)
        network.backdrop, network.landmarks = server.watcher.run(read, lambda: "Drawing the backdrop")
        drain(network)
    except _UNREADABLE as error:  # A DownloadError is a ValueError.
        reason = error.kind if isinstance(error, DownloadError) else "unreadable"
        if reason == "cancelled":
            raise
        cause = f"The water, parks, railways, districts and public places could not be downloaded ({reason})."
        note = Note(Reason("no-backdrop", cause, "Download with refresh=True to try again."))
        server.watcher.report(note)
        network.notes += (note,)
        network.backdrop = backdrop.read([], area)[0]  # It still knows the area that it came from.
    answers.discard()
