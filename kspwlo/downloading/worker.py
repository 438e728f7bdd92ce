"""The process in which OSMnx downloads a city. It reports to `city.py` in lines of JSON."""

import json
import sys
from pathlib import Path
from typing import Any

import osmnx as ox
import shapely

from kspwlo import cityfile
from kspwlo.downloading import backdrop, overpass
from kspwlo.downloading.area import DownloadError, check_boundary
from kspwlo.downloading.boundary import find_boundary
from kspwlo.downloading.reaching import USER_AGENT
from kspwlo.downloading.service import RATE_LIMIT_PAUSE, RETRY_PAUSES, Report, Service, check_reply
from kspwlo.errors import KspwloError, Note, Reason
from kspwlo.network import Network
from kspwlo.readers.osm.ways import NoStreetsError, StreetBuilder

ANSWER_SECONDS = overpass.QUERY_SECONDS + 20


def fetch(job: dict[str, Any], report: Report) -> Network:
    """The network for a job from `city.py`. It changes OSMnx's settings for good."""
    _configure(job)
    cache, mode = Path(job["cache"]), job["mode"]
    nominatim, server = (Service(job[url], cache / "waits", report) for url in ("nominatim_url", "overpass_url"))
    builder = StreetBuilder(mode)
    builder.notes.append(job["origin"])
    if job["place"]:
        name, area = find_boundary(job["place"], nominatim, cache / "boundaries")
        check_boundary(name, area, mode)
        report(f"Found {name}.")
        builder.notes.append(Note(Reason("matched-place", f"The name was matched to {name}.")))
    else:
        name, area = "the area", shapely.box(*job["box"])

    def streets() -> list[overpass.Element]:
        report(f"Downloading the streets of {name}…")
        return overpass.ask_for_streets(area, mode)

    elements = server.ask(streets, ANSWER_SECONDS)
    report("Building the network…")
    overpass.add_streets(builder, elements, area)
    try:
        network = builder.build(job["label"])
    except NoStreetsError:
        message = f"OpenStreetMap has no streets for mode {mode} there. Try a larger area or another mode."
        raise DownloadError(message, "no-streets") from None
    _add_backdrop(network, area, server)
    return network


def _add_backdrop(network: Network, area: Any, server: Service) -> None:
    """Routes do not need it, so it gets less patience, and a failure is only noted."""

    def water_and_parks() -> list[overpass.Element]:
        server.report("Downloading water and parks…")
        return overpass._ask(backdrop.query(area))

    try:
        elements = server.ask(water_and_parks, ANSWER_SECONDS, RETRY_PAUSES[:1], RATE_LIMIT_PAUSE)
        network.backdrop = backdrop.read(elements, area)
    except (DownloadError, LookupError, TypeError, shapely.errors.GEOSException) as error:
        reason = error.kind if isinstance(error, DownloadError) else "unreadable"
        note = f"Water and parks could not be downloaded ({reason}). A fresh download tries again."
        server.report(note)
        network.notes += (note,)


def _configure(job: dict[str, Any]) -> None:
    settings: Any = ox.settings
    settings.nominatim_url, settings.nominatim_key = job["nominatim_url"], job["nominatim_key"]
    settings.overpass_url = job["overpass_url"]
    settings.overpass_rate_limit = False  # With it, OSMnx sleeps a minute when the status page is unreachable.
    settings.http_user_agent = settings.http_referer = USER_AGENT
    settings.doh_url_template = None
    settings.use_cache = False
    settings.requests_kwargs = job["request_options"] | {"hooks": {"response": [check_reply]}}


def main(job_file: str, output: str) -> None:
    def send(text: str, **more: object) -> None:
        print(json.dumps({"text": text, **more}), flush=True)

    try:
        cityfile.save(fetch(json.loads(Path(job_file).read_bytes()), send), output)
    except KspwloError as error:
        cause, remedy, facts = error.reason.cause, error.reason.remedy, error.reason.facts
        send(cause, kind=error.kind if isinstance(error, DownloadError) else "failed", remedy=remedy, facts=facts)


if __name__ == "__main__":
    main(*sys.argv[1:])
