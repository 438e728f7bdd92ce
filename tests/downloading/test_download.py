"""Looking places up and downloading them, against a loopback server that refuses as the real ones do."""

import json
import re
import socket
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from types import SimpleNamespace

import osmnx as ox
import pytest
import shapely
from map_data import MapData
from osm_server import PIEDMONT_BOX, Reply, replaying

import kspwlo
from kspwlo import KspwloError, KspwloWarning, catalogue
from kspwlo.commands._main import main
from kspwlo.downloading import pieces, service
from kspwlo.downloading.area import DownloadError, check_area, fits

pytestmark = pytest.mark.slow

NODE = {"type": "node", "id": 1, "lat": 37.82, "lon": -122.23}
WAY = {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"highway": "residential"}}


def as_reply(content):
    return Reply(json.dumps(content).encode())


ONE_STREET = as_reply({"elements": [NODE, NODE | {"id": 2, "lat": 37.821}, WAY]})


@pytest.fixture(autouse=True)
def server(shared, tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path))
    with replaying(shared / "replies") as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture(autouse=True)
def pauses(server, monkeypatch):
    """The seconds that a download meant to sleep. Only they pass on the server's clock."""
    slept = []
    monkeypatch.setattr(service, "sleep", slept.append)
    server.clock = lambda: sum(slept)
    return slept


def fetch(place=None, bbox=PIEDMONT_BOX, **options):
    return kspwlo.download(place, bbox=None if place else bbox, **options)


def asked(server, service="overpass"):
    return [seen.query for seen in server.requests if seen.service == service]


def cancel_at(words):
    cancel = threading.Event()
    return {"cancel": cancel, "progress": lambda sentence: words in sentence and cancel.set()}


def failure(action, *arguments, **options):
    with pytest.raises(DownloadError) as caught:
        action(*arguments, **options)
    assert not [path for path in catalogue.cache_folder().glob("*") if path.suffix != ".lock"]
    return f"{caught.value.kind}: {caught.value}"


def closed_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{probe.getsockname()[1]}"


def test_a_place_is_downloaded_once_shared_and_rebuilt_when_damaged(server, tmp_path, monkeypatch):
    untouched, messages = (dict(vars(ox.settings)), socket.getaddrinfo), []
    with ThreadPoolExecutor() as pool:
        both = [pool.submit(kspwlo.download, "Piedmont, California", progress=messages.append) for _ in range(2)]
    city = kspwlo.load("piedmont-california-drive")
    assert {download.result().fingerprint for download in both} == {city.fingerprint}
    assert (city.name, city.node_count, city.crs) == ("Piedmont, California (drive)", 391, "EPSG:4326")
    assert "matched to Piedmont, Alameda County, California, 94611, United States." in city.summary()
    assert [seen.service for seen in server.requests] == ["nominatim", "overpass", "backdrop"]
    assert all(seen.user_agent.startswith("kspwlo/") for seen in server.requests)
    assert "Found Piedmont, Alameda County, California, 94611, United States." in messages
    assert (vars(ox.settings), socket.getaddrinfo) == untouched

    path = catalogue.list_cities()[-1].path
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.warns(UserWarning, match="damaged"):
        assert kspwlo.download("piedmont,  california ").fingerprint == city.fingerprint
    assert [seen.service for seen in server.requests[3:]] == ["overpass", "backdrop"]

    monkeypatch.setenv("KSPWLO_DATA", str(path.parent))
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "student"))
    assert kspwlo.download("Piedmont, California").fingerprint == city.fingerprint
    assert len(server.requests) == 5


def test_the_command_downloads_round_a_point_and_a_name_never_hides_another_area(server, capsys):
    add = ["cities", "add", "--point", "37.822,-122.232", "--radius", "400", "--mode", "walk", "--name", "Home"]
    assert main(add) == main(add) == 0
    assert 'Load it as "home"' in capsys.readouterr().out
    assert [seen.service for seen in server.requests] == ["overpass", "backdrop"]
    home = kspwlo.load("home")
    assert home.columns["travel_time"] == pytest.approx(home.columns["length"] / 5 * 3.6)
    assert 700 < (home.y.max() - home.y.min()) * 111_195 <= 800

    server.script["overpass"].append(as_reply({"elements": [], "remark": "runtime error"}))
    with pytest.raises(DownloadError, match="incomplete") as caught:
        kspwlo.download(bbox=PIEDMONT_BOX, mode="walk", name="Home")
    assert caught.value.kind == "partial"
    assert kspwlo.load("home").fingerprint == home.fingerprint


def test_cancel_stops_a_download_that_the_server_never_answers(server):
    server.gate.clear()
    assert failure(kspwlo.download, bbox=PIEDMONT_BOX, cancel=server.overpass_asked).startswith("cancelled")


def test_cancel_stops_the_wait_for_another_download():
    with service.Watcher().turn_for("download"):
        outcome = failure(kspwlo.download, "Piedmont", **cancel_at("Waiting for another download to finish"))
    assert outcome.startswith("cancelled")


def test_no_connection(monkeypatch):
    monkeypatch.setenv("KSPWLO_OVERPASS_URL", closed_port())
    assert failure(kspwlo.download, bbox=PIEDMONT_BOX).startswith("offline: No connection to 127.0.0.1")
    monkeypatch.setenv("KSPWLO_NOMINATIM_URL", "127.0.0.1")
    assert "not a server's address" in failure(kspwlo.download, "Piedmont")


def test_osmnx_settings_choose_the_server_unless_the_environment_does(monkeypatch):
    monkeypatch.delenv("KSPWLO_OVERPASS_URL")
    monkeypatch.setattr(ox.settings, "overpass_url", closed_port().replace("127.0.0.1", "localhost"))
    assert "No connection to localhost" in failure(kspwlo.download, bbox=PIEDMONT_BOX)


@pytest.mark.parametrize(
    ("place", "outcome"),
    [
        ("Atlantis", 'unknown-place: OpenStreetMap knows no place "Atlantis"'),
        ("Financial District", 'no-boundary: "Financial District" has no boundary'),
        ("Oldenburg", "no-streets: OpenStreetMap has no streets"),
    ],
)
def test_places_that_give_no_city(place, outcome):
    assert failure(fetch, place).startswith(outcome)


def test_look_ups_are_a_second_apart(pauses, monkeypatch):
    monkeypatch.setattr(service, "time", SimpleNamespace(time=lambda: 1000))
    failure(kspwlo.find_places, "Atlantis")
    kspwlo.find_places("Piedmont")
    assert sum(pauses) == pytest.approx(1)


def test_a_country_is_refused_before_overpass_is_asked(server):
    [place] = json.loads((server.folder / "oldenburg.nominatim.json").read_bytes())
    place["geojson"]["coordinates"] = [[[6, 47], [15, 47], [15, 55], [6, 47]]]
    server.script["nominatim"].append(as_reply([place]))
    assert failure(fetch, "Germany").startswith("too-large")
    assert not server.overpass_asked.is_set()


def test_a_point_never_becomes_a_namesake_elsewhere(server):
    [point], [town] = (
        json.loads((server.folder / f"{name}.nominatim.json").read_bytes()) for name in ("point-only", "piedmont")
    )
    server.script["nominatim"].append(as_reply([town, point | {"importance": 0.9}]))
    assert re.match("no-boundary.*Manhattan.*only a point.*If you mean Piedmont, Alameda", failure(fetch, "Namesake"))
    assert not server.overpass_asked.is_set()

    server.script["nominatim"].append(
        as_reply([point | {"importance": 0.9, "lat": town["lat"], "lon": town["lon"]}, town])
    )
    with pytest.warns(KspwloWarning, match="Other matches: Financial District"):
        assert "matched to Piedmont, Alameda" in fetch("Its own centre").summary()


@pytest.mark.parametrize(
    ("status", "kind", "busy", "place", "waited"),
    [
        (429, "rate-limited", "nominatim", "Piedmont", 30 + 30),
        (429, "rate-limited", "overpass", None, 30 + 30),
        (504, "overloaded", "overpass", None, 5 + 15),
    ],
)
def test_a_busy_server_is_tried_three_times(server, pauses, status, kind, busy, place, waited):
    server.script[busy] += [Reply(status=status)] * 9
    outcome = failure(fetch, place)
    assert outcome.startswith(kind) and f"HTTP {status}" in outcome
    assert (len(server.requests), sum(pauses)) == (3, pytest.approx(waited))


@pytest.mark.parametrize(
    ("retry_after", "waited"), [("2", 30), ("soon", 30), ("45", 45), ("600", 600), (formatdate(1100, usegmt=True), 100)]
)
def test_the_wait_after_a_429_is_30_s_or_what_the_server_asks(server, pauses, monkeypatch, retry_after, waited):
    monkeypatch.setattr(service, "time", SimpleNamespace(time=lambda: 1000))
    server.script["overpass"] += [Reply(status=429, headers=(("Retry-After", retry_after),)), ONE_STREET]
    messages = []
    assert fetch(progress=messages.append).nodes == (1, 2)
    assert sum(pauses) == pytest.approx(waited)
    assert {int(left) for left in re.findall(r"asking in (\d+) s", " ".join(messages))} == set(range(1, waited + 1))


def test_a_very_long_wait_is_refused_and_still_kept_to(server, pauses):
    server.script["overpass"].append(Reply(status=429, headers=(("Retry-After", "3000"),)))
    for _ in range(2):
        assert re.match("rate-limited.*asked again in 50 min", failure(fetch))
    assert (len(server.requests), sum(pauses)) == (1, 0)


def test_cancel_stops_the_wait_after_a_429_and_the_next_download_waits_for_the_rest(server, pauses):
    server.script["overpass"] += [Reply(status=429, headers=(("Retry-After", "600"),)), ONE_STREET]
    began = time.time()
    assert failure(fetch, **cancel_at("asking in 600 s")).startswith("cancelled")
    assert fetch().nodes == (1, 2)
    assert 599.9 - (time.time() - began) <= sum(pauses) <= 600.1


@pytest.mark.parametrize(
    "reply",
    [
        Reply(status=429),
        Reply(status=500),
        as_reply({"remark": "runtime error"}),
        as_reply({"elements": [{"geometry": [1, 2]}]}),
    ],
)
def test_a_city_is_kept_if_only_its_water_and_parks_fail(server, reply):
    server.script["overpass"].append(ONE_STREET)
    server.script["backdrop"] += [reply] * 2
    city = fetch()
    assert (city.nodes, list(city.backdrop)) == ((1, 2), ["extent"])
    assert "The water, parks, railways, districts and public places could not be downloaded" in city.summary()


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [
        (as_reply({"elements": [NODE], "remark": "runtime error: Disk full"}), "partial:.*runtime error: Disk full"),
        (as_reply({"elements": [NODE, WAY]}), "partial:.*lack their nodes"),
        (Reply(b'{"elements": [{"ty'), "partial:.*breaks off"),
        (Reply(b"{}", headers=(("Content-Length", "99"),)), "partial:.*connection broke"),
        (Reply(b"<html>Welcome to the hotel</html>"), "offline:.*sign in"),
        (Reply(status=403), "failed:.*HTTP 403"),
        (as_reply({"error": "no"}), "failed:.*not what"),
        (as_reply([]), "failed:.*not what"),
        (as_reply({"elements": [1]}), "failed:.*not what"),
        (as_reply({"elements": [{"type": "node", "id": 1}]}), "failed:.*not what"),
    ],
)
def test_a_bad_reply_never_becomes_a_city(server, reply, outcome):
    server.script["overpass"].append(reply)
    assert re.match(outcome, failure(fetch))
    assert fetch().node_count > 100


def test_a_silent_server_is_given_up(server, monkeypatch):
    monkeypatch.setattr(pieces, "SECONDS", (0, 0))
    monkeypatch.setattr(pieces, "QUEUE_SECONDS", 0.2)
    server.gate.clear()
    assert failure(fetch).startswith("overloaded: 127.0.0.1 gave no answer")


def test_a_box_beside_the_streets_has_none(server):
    server.script["overpass"].append(ONE_STREET)
    assert failure(fetch, bbox=(-122.229, 37.82, -122.228, 37.821)).startswith("no-streets")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give one area"),
        ({"place": "Delft", "bbox": PIEDMONT_BOX}, "Give one area"),
        ({"point": (48, 11)}, "radius"),
        ({"place": " ? "}, "not a place name"),
        ({"place": "Delft", "mode": "car"}, "drive, bike, walk"),
        ({"place": "Delft", "name": "gothenburg"}, "another name"),
        ({"bbox": (11, 48, 10, 49)}, "west, south, east, north"),
        ({"bbox": (37.8, -122.3, 37.9, -122.2)}, "south is -122.3"),
        ({"bbox": "1234"}, "in degrees"),
        ({"bbox": (-180, -90, 180, 90)}, "too large"),
        ({"point": (48, 11), "radius": 20_000, "mode": "walk"}, "1,600 km², and the limit for mode walk is 1,000"),
        ({"point": (48, 11), "radius": -1}, "radius is -1"),
        ({"point": (90, 0), "radius": 100}, "pole"),
        ({"bbox": (179.9, -16.9, -179.9, -16.8)}, "antimeridian"),
    ],
)
def test_a_bad_request_reaches_no_server(server, arguments, message):
    with pytest.raises(KspwloError, match=message):
        kspwlo.download(**arguments)
    assert server.requests == []


def test_a_map_panned_round_the_globe_gives_the_same_area():
    area = check_area(None, (371, 48, 371.01, 48.01), None, None, "drive")
    assert area.box == pytest.approx((11, 48, 11.01, 48.01))
    assert area.label == "48.0050°N 11.0050°E, 0.7 × 1.1 km"


def test_namesakes_are_listed_by_one_look_up_and_each_is_downloaded_once(server):
    server.add_namesakes()
    wales, rhode_island = kspwlo.find_places("Newport")
    assert (wales.name, rhode_island.name) == ("Newport, United Kingdom", "Newport, United States")
    assert (wales.country, wales.square_km) == ("United Kingdom", pytest.approx(1.106, abs=0.001))
    chosen = kspwlo.download(rhode_island)
    assert chosen.name == "Newport, United States (drive)" and 223 in chosen
    with pytest.warns(KspwloWarning, match="taken as Newport, United Kingdom. Other matches: Newport, United States"):
        best = kspwlo.download("newport")
    assert best.name == "Newport, United Kingdom (drive)" and 123 in best
    for again in (kspwlo.download(wales), kspwlo.download("Newport"), kspwlo.load("newport-drive")):
        assert again.fingerprint == best.fingerprint
    assert kspwlo.download(rhode_island).fingerprint == chosen.fingerprint
    assert (len(asked(server, "nominatim")), len(asked(server))) == (1, 2)
    catalogue.remove_city(best.name)
    assert catalogue.find_city("newport-drive") is None


def test_a_namesake_from_another_look_up_replaces_no_city(server):
    server.add_namesakes()
    server.script["nominatim"] += [as_reply([match]) for match in (*server.places[::-1], server.places[0])]
    [rhode_island], [wales] = kspwlo.find_places("Newport RI"), kspwlo.find_places("Newport, Wales")
    assert kspwlo.download(rhode_island).name == "Newport (drive)"
    assert kspwlo.download("Newport").name == kspwlo.download(wales).name == "Newport, United Kingdom (drive)"
    assert 223 in kspwlo.load("newport-drive") and len(asked(server)) == 2


def test_places_are_called_what_tells_them_apart(server):
    for lon, region in enumerate(("Oregon, 97365", "Vermont")):
        server.add_place(f"Newport, {region}, United States", shapely.Point(lon, 0))
    names = {name: [place.name for place in kspwlo.find_places(name)] for name in ("Newport", "Cambridge", "Shibuya")}
    assert names == {
        "Newport": ["Newport, Oregon, United States", "Newport, Vermont, United States"],
        "Cambridge": ["Cambridge"],  # Its point and its outline are one town.
        "Shibuya": ["Shibuya, Tokyo, Japan", "Shibuya (quarter), Japan"],
    }
    [point] = kspwlo.find_places("Financial District")
    assert point.outline is None and not fits(point, "walk")
    assert failure(kspwlo.download, point).startswith("no-boundary")


@pytest.mark.parametrize("matches", [{}, [1], [{"display_name": "Delft"}], [{"importance": "high"}]])
def test_a_bad_look_up_is_not_kept(server, matches):
    server.script["nominatim"].append(as_reply(matches))
    assert re.match("failed:.*not what", failure(kspwlo.find_places, "Piedmont"))
    assert kspwlo.find_places("Piedmont")[0].name == "Piedmont"


def test_the_command_lists_the_matches_and_downloads_the_second(server, capsys):
    server.add_namesakes()
    assert main(["cities", "find", "Newport"]) == 0
    assert re.search(r"2 +1\.3 km² +Newport, Newport County, Rhode Island", capsys.readouterr().out)
    assert main(["cities", "add", "Newport", "--which", "3"]) != 0
    assert "from 1 to 2" in capsys.readouterr().err
    assert main(["cities", "add", "Newport", "--which", "2"]) == 0
    assert 223 in kspwlo.load("newport-united-states-drive")
    assert main(["cities", "add", "Newport"]) == 0
    assert 'To choose another, run: kspwlo cities find "Newport"' in capsys.readouterr().err


@pytest.mark.parametrize("mode", ["drive", "bike", "walk"])
def test_a_big_city_with_a_far_island_downloads(server, mode):
    """Like Berlin, it has under 1,000 km² in a hull of more. Like Tokyo's, its far part is the larger."""
    server.add_namesakes()
    city = shapely.box(-3.1, 51.5, -2.5, 51.8) - shapely.box(-2.85, 51.6, -2.5, 51.8)
    near, far = shapely.box(-3.1, 51.45, -3.09, 51.46), shapely.box(-6, 51, -5, 52)
    server.add_place("Bigton, Wales", shapely.MultiPolygon([far, city, near]), centre=(-3, 51.58))
    [place] = kspwlo.find_places("Bigton")
    assert place.outline.equals(city | near) and 800 < place.square_km < 900 and fits(place, mode)
    network = kspwlo.download("Bigton", mode)
    assert network.node_count == 32 and "Left out 7,696.9 km²" in network.summary()
    assert len(asked(server)) > 4 and not re.search(r" -[56]\.", " ".join(asked(server)))


def test_a_download_that_is_cancelled_half_way_asks_only_for_the_rest(server, monkeypatch, tmp_path):
    server.add_namesakes()
    monkeypatch.setitem(pieces.PIECE_SQUARE_KM, "drive", 0.15)
    box, cancel, answer = (-3.001, 51.579, -2.989, 51.591), threading.Event(), server.answer

    def cancel_during_the_fifth(seen):
        if len(asked(server)) == 4:
            server.overpass_asked = cancel  # It is set once the request is logged.
            server.gate.clear()
        return answer(seen)

    monkeypatch.setattr(server, "answer", cancel_during_the_fifth)
    assert failure(fetch, bbox=box, cancel=cancel).startswith("cancelled")
    server.gate.set()
    assert fetch(bbox=box).edge_count == 112
    times_asked = Counter(asked(server))
    assert list(times_asked.values()) == [1, 1, 1, 1, 2, 1, 1, 1]
    assert not list((tmp_path / "pieces").iterdir())


def test_the_wait_shows_the_piece_the_megabytes_and_the_seconds(server):
    server.gate.clear()
    messages = []

    def answer_after_a_second(sentence):
        messages.append(sentence)
        if sentence.endswith(", 1 s…"):
            server.gate.set()

    fetch(progress=answer_after_a_second)
    assert messages[0] == "Downloading the streets, piece 1 of 1: 0.0 MB, 0 s…"
    assert any(sentence.startswith("Downloading the backdrop, piece 1 of 1: 0.9 MB") for sentence in messages)


@pytest.mark.parametrize("timeout", [30, 180])
def test_the_fourth_user_who_asks_for_one_box_waits_out_the_timeout_of_its_query(
    server, pauses, tmp_path, monkeypatch, timeout
):
    monkeypatch.setattr(pieces, "SECONDS", (timeout, timeout))
    cities = []
    for user in range(4):
        assert sum(pauses) == 0
        monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / f"user{user}"))
        cities.append(fetch())
    assert len({(city.fingerprint, city.notes) for city in cities}) == 1
    assert len(asked(server)) == 5 and timeout < sum(pauses) < timeout + 16


def test_a_small_box_is_admitted_by_a_server_with_little_memory_free(server, pauses):
    server.free_bytes = 64 * 2**20
    assert fetch().node_count > 100 and pauses == []


def test_when_all_fails_the_server_is_quoted_and_both_remedies_are_named(server):
    server.free_bytes = 2**20
    outcome = failure(fetch)
    assert re.match("overloaded.*The server is probably too busy.*KSPWLO_OVERPASS_URL.*extract", outcome)


@pytest.mark.parametrize(
    ("cost", "bearable", "words"),
    [("bytes_per_element", 2**19, "ran out of memory"), ("seconds_per_element", 1, "Query timed out")],
)
def test_a_piece_that_is_too_heavy_is_halved_but_not_for_ever(server, cost, bearable, words):
    server.add_namesakes()
    box = (-3.001, 51.579, -2.989, 51.591)
    setattr(server, cost, 10**9)
    assert re.match(f"partial.*{words}", failure(fetch, bbox=box))
    assert len(asked(server)) < 2 * pieces.MOST_HALVINGS + 2
    setattr(server, cost, bearable)
    box = (-71.321, 41.479, -71.309, 41.491)
    server.requests.clear()
    halved = fetch(bbox=box)
    assert len(asked(server)) > 2
    setattr(server, cost, 0)
    assert fetch(bbox=box, refresh=True).fingerprint == halved.fingerprint


@pytest.mark.parametrize("ending", ["/api", "/api/", "/api/interpreter", "/api/interpreter/"])
def test_a_mirror_is_taken_as_it_is_published(server, monkeypatch, ending):
    monkeypatch.setenv("KSPWLO_OVERPASS_URL", server.url + ending)
    assert fetch().node_count > 100


def test_milan_in_pieces_is_milan_in_one(server, shared, monkeypatch):
    server.map_data = MapData(shared / "osm/milan.osm.pbf")
    box = (9.0, 45.35, 9.35, 45.58)
    monkeypatch.setitem(pieces.PIECE_SQUARE_KM, "drive", 750)
    whole = fetch(bbox=box)
    assert len(asked(server)) == 1
    monkeypatch.setitem(pieces.PIECE_SQUARE_KM, "drive", 75)
    joined = fetch(bbox=box, refresh=True)
    assert len(asked(server)) >= 1 + 9 and whole.edge_count > 10_000 and whole.forbidden_edges and whole.backdrop
    assert (joined.fingerprint, joined.forbidden_edges) == (whole.fingerprint, whole.forbidden_edges)
    assert (joined.backdrop, joined.notes) == (whole.backdrop, whole.notes)
