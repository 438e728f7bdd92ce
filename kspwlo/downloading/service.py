"""Asking a server politely, and for a bounded time."""

import hashlib
import html
import json
import math
import random
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from time import sleep
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import requests
from filelock import FileLock, Timeout

from kspwlo import __version__, catalogue
from kspwlo.common.deadline import Cancel, Deadline, wait_until
from kspwlo.downloading.area import DownloadError
from kspwlo.errors import show

RETRY_PAUSES = (5, 15)
# Overpass's operators block those who ask again sooner after a 429.
RATE_LIMIT_PAUSE = 30
DUPLICATE_SPREAD = 15  # Up to so many seconds are added, which keeps a class from coming back all at once.
LONGEST_PAUSE = 900
MOST_REPLY_BYTES = 10**9
MOST_LETTERS_QUOTED = 300

USER_AGENT = f"kspwlo/{__version__} (alternative routes for teaching and research)"
CONNECT_SECONDS = 4

Progress = Callable[[str], object]
Outcome = TypeVar("Outcome")

POLL_SECONDS = 0.05
REPORT_SECONDS = 0.5


# One request to a server, with each way in which it can fail put into words.


class Transfer:
    """A request. Another thread may watch `body` grow, and set `abandoned` to stop it."""

    def __init__(self, url: str, seconds: float, most_bytes: int) -> None:
        self.url = url
        self.host = host_of(url)
        self.seconds = seconds
        self.most_bytes = most_bytes
        self.body = bytearray()
        self.abandoned = False

    def send(self, method: str, **options: Any) -> requests.Response:
        chosen = osmnx_setting("requests_kwargs", {})
        options |= {key: chosen[key] for key in ("proxies", "verify", "cert") if key in chosen}
        headers = {"User-Agent": USER_AGENT, "Referer": USER_AGENT, "Accept-Language": "en"}
        timeout = (CONNECT_SECONDS, self.seconds)
        try:
            with requests.request(method, self.url, headers=headers, timeout=timeout, stream=True, **options) as reply:
                self._receive(reply)
        except requests.ReadTimeout:
            raise DownloadError(f"{self.host} gave no answer in {self.seconds:g} s.", "overloaded") from None
        except requests.exceptions.SSLError:
            cause = f"No secure connection to {self.host}. Does this network need you to sign in?"
            raise DownloadError(cause, "offline") from None
        except requests.ConnectionError:
            raise DownloadError(
                f"No connection to {self.host}. Check the network and try again; "
                "bundled, shared and cached cities work without one.",
                "offline",
            ) from None
        except OSError as error:  # Every error of `requests` is one.
            raise DownloadError(f"The request to {self.host} failed: {error}.") from None
        return reply

    def _receive(self, reply: requests.Response) -> None:
        try:
            for block in reply.iter_content(2**16):
                self.body += block
                if len(self.body) > self.most_bytes:
                    raise DownloadError(f"The reply from {self.host} is far larger than it should be.")
                if self.abandoned:
                    return
        except requests.RequestException:
            raise incomplete(self.host, "the connection broke") from None


def incomplete(host: str, reason: str) -> DownloadError:
    return DownloadError(f"The reply from {host} is incomplete: {reason}.", "partial")


def osmnx_setting(name: str, default: Any) -> Any:
    """Whoever has pointed OSMnx at their own servers, or through a proxy, means that to hold here too."""
    return getattr(getattr(sys.modules.get("osmnx"), "settings", None), name, default)


def host_of(url: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts.hostname
    except ValueError:
        pass
    raise DownloadError(f"{show(url)} is not a server's address. Write it in full, beginning with https://.")


# Waiting so that the user sees the seconds pass, and can cancel at any moment.


class Watcher(NamedTuple):
    """Whoever waits for a download. `progress` is only ever called on their own thread."""

    progress: Progress | None = None
    cancel: Cancel | None = None

    def report(self, sentence: str) -> None:
        if self.progress is not None:
            self.progress(sentence)

    def check_cancel(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise DownloadError("The download was cancelled.", "cancelled")

    def run(self, work: Callable[[], Outcome], describe: Callable[[], str]) -> Outcome:
        """What `work` returns. It runs on a thread, which a cancel leaves behind, as no socket can be interrupted."""
        outcome: Future[Outcome] = Future()

        def settle() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        self.check_cancel()
        threading.Thread(target=settle, daemon=True).start()  # A pool's thread would hold up Python's exit.
        self._until(lambda seconds: bool(wait([outcome], seconds).done), describe)
        return outcome.result()

    def pause(self, seconds: float, why: str) -> None:
        for step in range(round(seconds / POLL_SECONDS)):
            if step % round(REPORT_SECONDS / POLL_SECONDS) == 0:
                self.report(f"{why}: asking in {math.ceil(seconds - step * POLL_SECONDS)} s…")
            self.check_cancel()
            sleep(POLL_SECONDS)

    @contextmanager
    def turn_for(self, what: str) -> Iterator[None]:
        """Overpass forbids parallel requests and Nominatim allows one a second, so all users of a cache take turns."""
        lock = FileLock(catalogue.made_cache_folder() / f".{what}.lock")

        def acquired(seconds: float) -> bool:
            try:
                lock.acquire(seconds)
            except Timeout:
                return False
            except OSError as error:
                raise catalogue.unwritable_cache(error) from None
            return True

        try:
            if not acquired(POLL_SECONDS):
                self._until(acquired, lambda: f"Waiting for another {what} to finish")
            yield
        finally:
            lock.release()

    def _until(self, is_done_within: Callable[[float], bool], describe: Callable[[], str]) -> None:
        waiting = Deadline(None)
        next_report = Deadline(0)

        def report_and_check() -> None:
            nonlocal next_report
            if next_report.has_passed:
                self.report(f"{describe()}, {int(waiting.seconds)} s…")
                next_report = Deadline(REPORT_SECONDS)
            self.check_cancel()

        report_and_check()
        wait_until(is_done_within, report_and_check)


class _BusyError(DownloadError):
    """A refusal that may pass. `pause` is the wait before this request is repeated, and `owed` before any."""

    def __init__(self, brief: str, kind: str, words: str, *, owed: float = 0, pause: float = 0) -> None:
        super().__init__(f"{brief}.", kind, server_says(words))
        self.brief = brief
        self.owed = owed
        self.pause = max(owed, pause)


class Service:
    """A server. The wait that it asks for is noted in the cache, so that the next download keeps to it too."""

    def __init__(self, url: str, watcher: Watcher, pauses: Sequence[int], longest_pause: int = LONGEST_PAUSE) -> None:
        self.url = url
        self.host = host_of(url)
        self.watcher = watcher
        self.pauses = pauses
        self.longest_pause = longest_pause
        self.received = 0
        self._not_before = kept_file("waits", url, ".v1.txt")

    def ask(self, doing: str, seconds: float, method: str, *, duplicate_window: float = 0, **options: Any) -> Any:
        """The JSON that the server sends within `seconds`. If it is busy, it is asked again after each pause.

        Overpass refuses the fourth identical query within `duplicate_window`, the timeout that the query declares.
        """
        owed = self._wait_owed()
        if owed:
            self._wait(_BusyError(f"{self.host} needs a pause between requests", "rate-limited", ""), owed)
        pauses = list(self.pauses)
        while True:
            transfer = Transfer(self.url, seconds, MOST_REPLY_BYTES)
            try:
                return self._ask_once(doing, transfer, method, options, duplicate_window)
            except _BusyError as busy:
                self.owe(busy.owed)
                if not pauses:
                    raise DownloadError(busy.reason.cause, busy.kind, busy.reason.remedy) from None
                self._wait(busy, max(pauses.pop(0), busy.pause))

    def owe(self, seconds: float) -> None:
        """Send no request for this long."""
        seconds = max(seconds, self._wait_owed())
        with suppress(OSError):
            self._not_before.parent.mkdir(parents=True, exist_ok=True)
            # No reply may shut a server out for longer than an hour.
            self._not_before.write_text(str(time.time() + min(seconds, 3600)))

    def _ask_once(
        self, doing: str, transfer: Transfer, method: str, options: dict[str, Any], duplicate_window: float
    ) -> Any:
        try:
            return self.watcher.run(
                lambda: _read(transfer.send(method, **options), transfer.body, self.host, duplicate_window),
                lambda: f"{doing}: {(self.received + len(transfer.body)) / 1e6:,.1f} MB",
            )
        finally:
            transfer.abandoned = True
            self.received += len(transfer.body)

    def _wait(self, busy: _BusyError, seconds: float) -> None:
        if seconds > self.longest_pause:
            cause = f"{busy.reason.cause} It can be asked again in {math.ceil(seconds / 60):,} min."
            raise DownloadError(cause, busy.kind, busy.reason.remedy)
        self.watcher.pause(seconds, busy.brief)
        with suppress(OSError):
            self._not_before.unlink()

    def _wait_owed(self) -> float:
        try:
            return max(0, float(self._not_before.read_text()) - time.time())
        except (OSError, ValueError):
            return 0


def kept_file(folder: str, key: str, suffix: str) -> Path:
    """Where the cache keeps something other than a city."""
    return catalogue.cache_folder().with_name(folder) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}{suffix}"


def server_says(words: str) -> str:
    """For an error's remedy. These are the server's internals, which the explorer leaves out."""
    quoted = " ".join(words.split())[:MOST_LETTERS_QUOTED].rstrip(".")
    return f'It says: "{quoted}".' if quoted else ""


def not_openstreetmap(host: str) -> DownloadError:
    return DownloadError(f"The reply from {host} is not what OpenStreetMap's servers send. Check the address.")


def _read(reply: requests.Response, body: bytearray, host: str, duplicate_window: float) -> Any:
    status = reply.status_code
    start = body[:10_000].decode(errors="replace").lstrip()
    words = _words_of_overpass(start)
    asked = _seconds_from_now(reply.headers.get("Retry-After", ""))
    if status == 429:
        brief = f"{host} has had too many requests from this network (HTTP 429)"
        raise _BusyError(brief, "rate-limited", words, owed=max(asked, RATE_LIMIT_PAUSE))
    if "duplicate_query" in words:
        pause = duplicate_window + random.uniform(1, DUPLICATE_SPREAD)
        raise _BusyError(f"{host} has just had the same request several times", "rate-limited", words, pause=pause)
    if status in (502, 503, 504):
        raise _BusyError(f"{host} is overloaded (HTTP {status})", "overloaded", words, owed=asked)
    if not reply.ok:
        cause = f"{host} refused the request (HTTP {status}). Check the server's address and its policy."
        raise DownloadError(cause, "failed", server_says(words))
    if words:
        raise _BusyError(f"{host} cannot answer now", "overloaded", words)
    if start.startswith("<"):
        cause = f"A web page came back instead of data from {host}. Does this network need you to sign in?"
        raise DownloadError(cause, "offline")
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise incomplete(host, "it breaks off") from None


def _words_of_overpass(page: str) -> str:
    """The errors on one of Overpass's own web pages, which it may send with any status."""
    if "<title>OSM3S Response</title>" not in page:
        return ""
    return html.unescape(" ".join(re.findall(r"Error</strong>:([^<]*)", page))).strip()


def _seconds_from_now(retry_after: str) -> int:
    """The header holds either seconds or a date."""
    with suppress(ValueError, OverflowError):
        return max(0, math.ceil(float(retry_after)))
    with suppress(ValueError, OverflowError):
        return max(0, math.ceil(parsedate_to_datetime(retry_after).timestamp() - time.time()))
    return 0
