"""`download`: any city from OpenStreetMap, kept in the cache.

OSMnx runs in a process of its own. Only so can a download be stopped at once at any stage, and neither
the caller's OSMnx settings nor Python's name look-up, which OSMnx replaces, are ever touched.
"""

import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from filelock import FileLock, Timeout

from kspwlo import catalogue, cityfile
from kspwlo.cancel import Cancel
from kspwlo.downloading.area import Area, DownloadError, check_area
from kspwlo.downloading.reaching import POLL_SECONDS, check_cancel, check_reachable
from kspwlo.errors import note_of, warn
from kspwlo.geo.connectivity import RESTRICTION_KINDS
from kspwlo.network import Network
from kspwlo.readers.osm.tags import check_mode

Progress = Callable[[str], object]

NOMINATIM_URL = "https://nominatim.openstreetmap.org/"
OVERPASS_URL = "https://overpass-api.de/api"


def download(
    place: str | None = None,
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
        A name such as "Delft, Netherlands". It is looked up with Nominatim, whose usage policy applies:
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
        Called with a short message at each stage, which names the place that was matched and counts down any wait.
    cancel
        A `threading.Event` that stops the download from another thread.

    Returns
    -------
    Network
        The city, which `kspwlo.load` now knows by its name too.
    """
    area = check_area(place, bbox, point, radius, check_mode(mode))
    label = f"{area.label} ({mode})" if name is None else name
    path = catalogue.cache_path(label)
    origin = f"Downloaded from OpenStreetMap: {area.description}, mode {mode}."
    report = progress or (lambda _: None)

    def at_hand(may_warn: bool) -> Network | None:
        return None if refresh else _downloaded_before(path.name, origin, report if may_warn else None)

    check_cancel(cancel)
    if network := at_hand(may_warn=True):
        _report_cached(network, report)
        return network
    with _only_download(report, cancel):
        if network := at_hand(may_warn=False):  # The download that we waited for may have been this very one.
            return network
        network = _run_worker(_job(area, mode, label, origin), report, cancel)
        check_cancel(cancel)
        catalogue.store(network, path)
    return network


def _report_cached(network: Network, report: Progress) -> None:
    if matched := note_of(network.notes, "matched-place"):
        report(matched)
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


@contextmanager
def _only_download(report: Progress, cancel: Cancel | None) -> Iterator[None]:
    """Overpass forbids parallel requests and Nominatim allows one a second, so all users of a cache take turns."""
    lock = FileLock(catalogue.made_cache_folder() / ".download.lock")
    waiting = False
    while True:
        try:
            lock.acquire(POLL_SECONDS)
            break
        except Timeout:
            check_cancel(cancel)
            if not waiting:
                report("Waiting for another download to finish…")
            waiting = True
        except OSError as error:
            raise catalogue.unwritable_cache(error) from None
    try:
        yield
    finally:
        lock.release()


def _job(area: Area, mode: str, label: str, origin: str) -> dict[str, Any]:
    # Whoever has pointed OSMnx at their own servers, or through a proxy, means that to hold here too.
    settings = getattr(sys.modules.get("osmnx"), "settings", None)
    request_options = getattr(settings, "requests_kwargs", {})
    return {
        "place": area.place,
        "box": area.box,
        "mode": mode,
        "label": label,
        "origin": origin,
        "cache": str(catalogue.cache_folder().parent),
        "nominatim_url": os.environ.get("KSPWLO_NOMINATIM_URL") or getattr(settings, "nominatim_url", NOMINATIM_URL),
        "nominatim_key": getattr(settings, "nominatim_key", None),
        "overpass_url": os.environ.get("KSPWLO_OVERPASS_URL") or getattr(settings, "overpass_url", OVERPASS_URL),
        "request_options": {
            key: request_options[key] for key in ("proxies", "verify", "cert") if key in request_options
        },
    }


def _run_worker(job: dict[str, Any], report: Progress, cancel: Cancel | None) -> Network:
    report("Connecting…")
    first_url = job["nominatim_url" if job["place"] else "overpass_url"]
    check_reachable(first_url, job["request_options"].get("proxies"), cancel)
    command = [sys.executable, "-P", "-m", "kspwlo.downloading.worker"]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, [*sys.path, str(Path(__file__).parents[2])]))
    }
    with tempfile.TemporaryDirectory(prefix="kspwlo-") as scratch, tempfile.TemporaryFile() as log:
        job_file, output = Path(scratch, "job.json"), Path(scratch, "city.kspwlo")
        job_file.write_text(json.dumps(job, default=str))
        with subprocess.Popen(
            [*command, job_file, output], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, env=environment
        ) as worker:
            try:
                for message in _messages(worker.stdout, cancel):
                    if "kind" in message:
                        raise DownloadError(message["text"], message["kind"], message["remedy"], **message["facts"])
                    report(message["text"])
            finally:
                worker.kill()
        if not output.exists():
            log.seek(0)
            reason = log.read().decode(errors="replace").strip().rpartition("\n")[2] or "it may have run out of memory"
            raise DownloadError(f"The download stopped unexpectedly ({reason[:200]}). Try again, or a smaller area.")
        return cityfile.read(output)


def _messages(pipe: IO[bytes] | None, cancel: Cancel | None) -> Iterator[dict[str, Any]]:
    """The worker's messages, read on a thread because a pipe cannot be polled on every system."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def pump() -> None:
        with suppress(ValueError, OSError):  # The pipe is closed on a cancel.
            for line in pipe or ():
                lines.put(line)
        lines.put(b"")

    threading.Thread(target=pump, daemon=True).start()
    while True:
        check_cancel(cancel)
        try:
            line = lines.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        if not line:
            return
        if line.startswith(b'{"text"'):  # Libraries may print too.
            yield json.loads(line)
