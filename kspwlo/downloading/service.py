"""Asking a server politely, and for a bounded time."""

import hashlib
import html
import json
import math
import random
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import requests

from kspwlo import catalogue
from kspwlo.downloading.area import DownloadError
from kspwlo.downloading.transfer import Transfer, host_of, incomplete
from kspwlo.downloading.waiting import Watcher

RETRY_PAUSES = (5, 15)
# Overpass's operators block those who ask again sooner after a 429.
RATE_LIMIT_PAUSE = 30
# Overpass refuses the fourth identical query within this time, and counts those that it refuses.
DUPLICATE_PAUSE = 180
DUPLICATE_SPREAD = 15
LONGEST_PAUSE = 900
MOST_REPLY_BYTES = 10**9
MOST_LETTERS_QUOTED = 300


class _BusyError(DownloadError):
    """A refusal that may pass. `pause` is the wait before this request is repeated, and `owed` before any."""

    def __init__(self, brief: str, kind: str, words: str, *, owed: float = 0, pause: float = 0) -> None:
        super().__init__(f"{brief}.{server_says(words)}", kind)
        self.brief, self.owed, self.pause = brief, owed, max(owed, pause)


class Service:
    """A server. The wait that it asks for is noted in the cache, so that the next download keeps to it too."""

    def __init__(self, url: str, watcher: Watcher, pauses: Sequence[int], longest_pause: int = LONGEST_PAUSE) -> None:
        self.url, self.host, self.watcher = url, host_of(url), watcher
        self.pauses, self.longest_pause = pauses, longest_pause
        self.received = 0
        self._not_before = kept_file("waits", url, ".v1.txt")

    def ask(self, doing: str, seconds: float, method: str, **options: Any) -> Any:
        """The JSON that the server sends within `seconds`. If it is busy, it is asked again after each pause."""
        if owed := self._wait_owed():
            self._wait(_BusyError(f"{self.host} needs a pause between requests", "rate-limited", ""), owed)
        pauses = list(self.pauses)
        while True:
            try:
                return self._ask_once(doing, Transfer(self.url, seconds, MOST_REPLY_BYTES), method, options)
            except _BusyError as busy:
                self.owe(busy.owed)
                if not pauses:
                    raise DownloadError(str(busy), busy.kind) from None
                self._wait(busy, max(pauses.pop(0), busy.pause))

    def owe(self, seconds: float) -> None:
        """Send no request for this long."""
        seconds = max(seconds, self._wait_owed())
        with suppress(OSError):
            self._not_before.parent.mkdir(parents=True, exist_ok=True)
            # No reply may shut a server out for longer than an hour.
            self._not_before.write_text(str(time.time() + min(seconds, 3600)))

    def _ask_once(self, doing: str, transfer: Transfer, method: str, options: dict[str, Any]) -> Any:
        try:
            return self.watcher.run(
                lambda: _read(transfer.send(method, **options), transfer.body, self.host),
                lambda: f"{doing}: {(self.received + len(transfer.body)) / 1e6:,.1f} MB",
            )
        finally:
            transfer.abandoned = True
            self.received += len(transfer.body)

    def _wait(self, busy: _BusyError, seconds: float) -> None:
        if seconds > self.longest_pause:
            raise DownloadError(f"{busy} It can be asked again in {math.ceil(seconds / 60):,} min.", busy.kind)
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
    quoted = " ".join(words.split())[:MOST_LETTERS_QUOTED].rstrip(".")
    return f' It says: "{quoted}".' if quoted else ""


def not_openstreetmap(host: str) -> DownloadError:
    return DownloadError(f"The reply from {host} is not what OpenStreetMap's servers send. Check the address.")


def _read(reply: requests.Response, body: bytearray, host: str) -> Any:
    status, start = reply.status_code, body[:10_000].decode(errors="replace").lstrip()
    words = _words_of_overpass(start)
    asked = _seconds_from_now(reply.headers.get("Retry-After", ""))
    if status == 429:
        brief = f"{host} has had too many requests from this network (HTTP 429)"
        raise _BusyError(brief, "rate-limited", words, owed=max(asked, RATE_LIMIT_PAUSE))
    if "duplicate_query" in words:
        # The spread keeps a class from coming back all at once.
        pause = DUPLICATE_PAUSE + random.uniform(1, DUPLICATE_SPREAD)
        raise _BusyError(f"{host} has just had the same request several times", "rate-limited", words, pause=pause)
    if status in (502, 503, 504):
        raise _BusyError(f"{host} is overloaded (HTTP {status})", "overloaded", words, owed=asked)
    if not reply.ok:
        cause = f"{host} refused the request (HTTP {status}). Check the server's address and its policy."
        raise DownloadError(cause + server_says(words))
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
