"""Nominatim and Overpass on loopback, replaying recorded replies.

    with replaying(shared / "replies") as server:
        os.environ.update(server.environment)  # or hand it to a subprocess
        kspwlo.download("Piedmont, California")

A search is answered by its first word: Piedmont, Cambridge, Shibuya, Oldenburg (a boundary but no streets) or
Financial (no boundary); any other place is unknown. Overpass answers with the town that the query's area touches,
and with no water or parks. With `server.map_data` set to a `MapData`, it runs the query on that instead.
`server.add_place` adds a match for a name, and `server.add_namesakes()` two towns called Newport, with streets.

Overpass refuses as the real one does: a query that declares over half of `free_bytes`, the fourth identical one within
its own timeout by `clock`, and one whose answer needs more than it declares, at `bytes_per_element` and
`seconds_per_element`.
"""

import json
import re
import tempfile
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

import shapely
from map_data import MapData
from towns import osm_xml

RECORDING_BY_WORD = {
    "piedmont": "piedmont",
    "cambridge": "cambridge-uk",
    "shibuya": "shibuya",
    "oldenburg": "oldenburg",
    "financial": "point-only",
}
PIEDMONT_BOX = (-122.245, 37.815, -122.215, 37.83)
# Each is a grid of 6 by 6 streets, 0.002° apart, from this (longitude, latitude).
# Node 223 is in town 2, row 2 and column 3.
NAMESAKES = {
    "Newport, Wales, United Kingdom": (-3.0, 51.58),
    "Newport, Newport County, Rhode Island, 02840, United States": (-71.32, 41.48),
}


class Reply(NamedTuple):
    body: bytes = b""
    status: int = 200
    headers: tuple[tuple[str, str], ...] = ()


class Seen(NamedTuple):
    service: str
    query: str
    user_agent: str


class ReplayServer(ThreadingHTTPServer):
    """`requests` is the log. Replies put in `script[service]` are served first. Clear `gate` to make Overpass hang."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder = Path(folder)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.environment = {
            "KSPWLO_NOMINATIM_URL": self.url,
            "KSPWLO_OVERPASS_URL": f"{self.url}/api",
            "KSPWLO_PAPER_URL": f"{self.url}/paper",
        }
        self.requests = []
        self.script = {"nominatim": [], "overpass": [], "backdrop": [], "paper": []}
        self.map_data = None
        self.places = []
        self.free_bytes, self.bytes_per_element, self.seconds_per_element = 2**30, 150, 0
        self.clock = time.monotonic
        self._asked = []
        self.overpass_asked = threading.Event()
        self.gate = threading.Event()
        self.gate.set()

    def add_place(self, full_name, outline, centre=None):
        """A match for the first part of `full_name`, after those added before. `outline` may be a point."""
        lon, lat = centre or outline.representative_point().coords[0]
        match = {"name": full_name.split(", ")[0], "display_name": full_name, "lat": str(lat), "lon": str(lon)}
        self.places.append(match | {"importance": 1 / (2 + len(self.places)), "geojson": outline.__geo_interface__})

    def add_namesakes(self):
        nodes, ways, six = {}, [], range(1, 7)
        for town, (full_name, (lon, lat)) in enumerate(NAMESAKES.items(), 1):
            self.add_place(full_name, shapely.box(lon - 0.001, lat - 0.001, lon + 0.011, lat + 0.011))
            rows = [[100 * town + 10 * row + column for column in six] for row in six]
            nodes |= {n: (lon + (n % 10 - 1) / 500, lat + (n // 10 % 10 - 1) / 500) for row in rows for n in row}
            ways += [(line, {"highway": "residential"}) for line in (*rows, *zip(*rows, strict=True))]
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "towns.osm").write_text(osm_xml(nodes, ways))
            self.map_data = MapData(Path(scratch, "towns.osm"))

    def answer(self, seen):
        self.requests.append(seen)
        if seen.service == "overpass":
            self.overpass_asked.set()
            self.gate.wait()
        if self.script[seen.service]:
            return self.script[seen.service].pop(0)
        if seen.service == "nominatim":
            word = re.split(r"\W", seen.query.lower())[0]
            if matches := [match for match in self.places if match["name"].lower().startswith(word)]:
                return Reply(json.dumps(matches).encode())
            return self._recorded(f"{RECORDING_BY_WORD.get(word, 'no-result')}.nominatim.json")
        return Reply(status=404) if seen.service == "paper" else self._run(seen)

    def _run(self, seen):
        declared = {"maxsize": 2**29, "timeout": 180}
        declared |= {name: int(value) for name, value in re.findall(r"\[(maxsize|timeout):(\d+)\]", seen.query)}
        now = self.clock()
        if sum(query == seen.query and now - then < declared["timeout"] for query, then in self._asked) >= 3:
            return self._recorded("duplicate-query.200.html")
        self._asked.append((seen.query, now))  # A refused duplicate does not count.
        if declared["maxsize"] > self.free_bytes / 2:
            return self._recorded("too-busy.504.html", 504)
        if not self.map_data:
            return self._streets(seen.query) if seen.service == "overpass" else Reply(b'{"elements": []}')
        elements = self.map_data.run(seen.query)
        if len(elements) * self.bytes_per_element > declared["maxsize"]:
            return self._recorded("out-of-memory.200.json")
        if len(elements) * self.seconds_per_element > declared["timeout"]:
            return self._recorded("timed-out.200.json")
        return Reply(json.dumps({"elements": elements}).encode())

    def _recorded(self, file, status=200):
        return Reply((self.folder / file).read_bytes(), status)

    def _streets(self, query):
        numbers = [float(number) for number in re.search(r"poly:'([^']*)'", query)[1].split()]
        area = shapely.multipoints(list(zip(numbers[1::2], numbers[::2], strict=True))).envelope
        for streets in self.folder.glob("*.overpass.json"):
            place = json.loads(streets.with_name(streets.name.replace("overpass", "nominatim")).read_bytes())[0]
            south, north, west, east = map(float, place["boundingbox"])
            if area.intersects(shapely.box(west, south, east, north)):
                return Reply(streets.read_bytes())
        return Reply(b'{"elements": []}')


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        if url.path == "/search":
            self._serve("nominatim", parse_qs(url.query)["q"][0])
        else:
            self._serve("paper", url.path)

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        query = form["data"][0]
        if self.path == "/api/interpreter":
            self._serve("overpass" if "->.streets" in query else "backdrop", query)
        else:
            self.send_error(404)

    def _serve(self, service, query):
        reply = self.server.answer(Seen(service, query, self.headers["User-Agent"]))
        try:
            self.send_response(reply.status)
            for header, value in ({"Content-Length": str(len(reply.body))} | dict(reply.headers)).items():
                self.send_header(header, value)
            self.end_headers()
            self.wfile.write(reply.body)
        except ConnectionError:
            self.close_connection = True  # The client cancelled.

    def log_message(self, *_):
        """Keep test output quiet."""


@contextmanager
def replaying(folder):
    with ReplayServer(folder) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.gate.set()
            server.shutdown()
