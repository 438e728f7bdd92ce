"""One request to a server, with each way in which it can fail put into words."""

import sys
from typing import Any
from urllib.parse import urlsplit

import requests

from kspwlo import __version__
from kspwlo.downloading.area import DownloadError
from kspwlo.errors import show

USER_AGENT = f"kspwlo/{__version__} (alternative routes for teaching and research)"
CONNECT_SECONDS = 4


class Transfer:
    """A request. Another thread may watch `body` grow, and set `abandoned` to stop it."""

    def __init__(self, url: str, seconds: float, most_bytes: int) -> None:
        self.url, self.host, self.seconds, self.most_bytes = url, host_of(url), seconds, most_bytes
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
