"""From an area to its network: the streets, and then what is drawn under them."""

from typing import Any

import shapely

from kspwlo.downloading import backdrop, overpass
from kspwlo.downloading.area import DownloadError
from kspwlo.downloading.pieces import Answers, Piece, discard_old_pieces, overpass_url, pieces_of
from kspwlo.downloading.service import DUPLICATE_PAUSE, DUPLICATE_SPREAD, RETRY_PAUSES, Service, not_openstreetmap
from kspwlo.downloading.waiting import Watcher
from kspwlo.errors import Note, Reason
from kspwlo.network import Network
from kspwlo.readers.osm.coast import drain
from kspwlo.readers.osm.ways import NoStreetsError, StreetBuilder

_ADVICE = (
    "If that goes on, name another Overpass server in KSPWLO_OVERPASS_URL, or use an .osm.pbf extract. "
    "For a class, download once and share the city with KSPWLO_DATA."
)
_UNREADABLE = (LookupError, TypeError, ValueError, AttributeError, OverflowError, shapely.errors.GEOSException)


def fetch(area: Any, mode: str, label: str, notes: list[str], watcher: Watcher) -> Network:
    discard_old_pieces()
    pieces, server = pieces_of(area, mode), Service(overpass_url(), watcher, RETRY_PAUSES)
    streets = Answers("the streets", lambda piece: overpass.street_query(piece, mode))
    try:
        streets.fetch(pieces, server)
    except DownloadError as error:
        if error.kind == "cancelled":
            raise
        raise DownloadError(error.reason.cause, error.kind, _ADVICE, service="overpass") from None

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
    server.pauses, server.longest_pause = RETRY_PAUSES[:1], DUPLICATE_PAUSE + DUPLICATE_SPREAD
    answers = Answers("the backdrop", backdrop.query)

    def read() -> dict[str, bytes]:
        distinct = {(element["type"], element["id"]): element for elements in answers for element in elements}
        return backdrop.read([distinct[key] for key in sorted(distinct)], area)

    try:
        answers.fetch(pieces, server)
        network.backdrop = server.watcher.run(read, lambda: "Drawing the backdrop")
        drain(network)
    except _UNREADABLE as error:  # A DownloadError is a ValueError.
        reason = error.kind if isinstance(error, DownloadError) else "unreadable"
        if reason == "cancelled":
            raise
        cause = f"The water, parks, railways and districts could not be downloaded ({reason})."
        note = Note(Reason("no-backdrop", cause, "Download with refresh=True to try again."))
        server.watcher.report(note)
        network.notes += (note,)
    answers.discard()
