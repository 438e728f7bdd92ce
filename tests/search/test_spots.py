"""Places as spots: which street they get, what is said about them, and where they are kept."""

import gc
import json
import tracemalloc
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import kspwlo
from kspwlo import Area, KspwloError, Network, export
from kspwlo.batch import query_of, read_batch, solve_to_file
from kspwlo.commands._main import main
from kspwlo.scenario import Scenario

FIXTURES = Path(__file__).parents[1] / "fixtures"
EAST, NORTH = 500_000, 6_400_000
HOME, WORK = {"lat": 57.7068, "lon": 11.8991}, {"lat": 57.7032, "lon": 11.9553}


def town(places, streets, one_way=(), **text):
    """In metres from a corner in Sweden. Each text column has a value per street."""
    arcs = [
        (u, v, row) for row, (a, b) in enumerate(streets) for u, v in [(a, b), (b, a)][: 1 if (a, b) in one_way else 2]
    ]
    ids, (x, y) = list(places), np.array(list(places.values()), float).T
    return Network(
        ids, [ids.index(u) for u, _, _ in arcs], [ids.index(v) for _, v, _ in arcs],
        {"length": [np.hypot(*np.subtract(places[u], places[v])) for u, v, _ in arcs]},
        text={column: [cells[row] for _, _, row in arcs] for column, cells in text.items()},
        x=x + EAST, y=y + NORTH, crs="EPSG:3006", mode="drive", name="Town",
    )  # fmt: skip


def at(network, x, y=0):
    return network.at(x=EAST + x, y=NORTH + y)


def box(west, south, east, north):
    return shapely.box(EAST + west, NORTH + south, EAST + east, NORTH + north)


def long_street(**options):
    return town({"a": (0, 0), "b": (2100, 0)}, [("a", "b")], **options)


def costs(network, *ends, **options):
    return [round(cost) for cost in kspwlo.solve(network, *ends, **options).costs]


def test_a_route_uses_only_its_part_of_a_street():
    street = long_street()
    for start, end, edge in ((300, 500, ("a", "b", 0)), (500, 300, ("b", "a", 0))):
        [route] = kspwlo.solve(street, at(street, start, 40), at(street, end)).routes
        assert (route.network, route.edges, route.nodes) == (street, [edge], list(edge[:2]))
        assert (route.cost, route.total("length"), route.geometry.length) == pytest.approx([200] * 3, abs=0.1)
        assert (route.source.gap, route.target) == (pytest.approx(40, abs=0.1), at(street, end))
    assert costs(street, at(street, 300, 40), at(street, 300, -20)) == [0]
    assert costs(street, "a", "a", via=[at(street, 300)]) == [600]


def test_a_target_behind_the_source_on_a_one_way_street_is_reached_round_the_block():
    corners = {"a": (0, 0), "b": (1000, 0), "c": (1000, 100), "d": (0, 100)}
    block = town(corners, [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")], one_way=[("a", "b")])
    [route] = kspwlo.solve(block, at(block, 500), at(block, 300)).routes
    assert (round(route.cost), route.nodes) == (2000, list("abcdab"))


def test_a_flood_at_the_far_end_of_the_street_leaves_this_end_open():
    street, flood = long_street(), box(1900, -50, 2000, 50)
    assert costs(street, "a", at(street, 300), avoid=flood) == [300]
    assert costs(street, "a", at(street, 300), areas=[Area(flood, factor=5)]) == [300]
    beyond = kspwlo.solve(street, "a", at(street, 2050), avoid=flood)
    assert (beyond.status, beyond.reason.kind) == ("unreachable", "closed-streets")


def test_whoever_is_in_the_flood_is_cut_off_and_told_so():
    street, flood = long_street(), Area(box(250, 20, 350, 80), name="Flood")
    wet, dry = at(street, 300, 50), at(street, 900, 50)
    result = kspwlo.solve(street, wet, "b", areas=[flood])
    assert (result.status, result.reason.kind) == ("unreachable", "in-closed-area")
    assert 'the source lies in the closed area "Flood"' in result.explain()
    shelters = kspwlo.solve(street, "a", [wet, dry], areas=[flood])
    assert [route.target for route in shelters.routes] == [dry]
    assert 'Target 1 lies in the closed area "Flood", and is cut off.' in shelters.explain()


def test_a_spot_on_a_spared_bridge_is_not_in_the_flood():
    bridge, river = long_street(bridge=["yes"]), box(900, -500, 1100, 500)
    assert costs(bridge, "a", at(bridge, 1000, 5), areas=[Area(river, spare_bridges=True)]) == [1000]
    assert costs(bridge, "a", at(bridge, 1000, 300), areas=[Area(river, spare_bridges=True)]) == []


def two_streets(gap, **text):
    corners = {"a": (0, 0), "b": (1000, 0), "c": (1000, gap), "d": (0, gap)}
    return town(corners, [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")], **text)


def test_a_place_is_never_put_on_a_ferry():
    harbour = two_streets(150, highway=["ferry", "residential", "residential", "residential"])
    spot = at(harbour, 400, 60)
    assert (set(spot.edge[:2]), round(spot.gap)) == ({"c", "d"}, 90)
    assert harbour.nearest(x=EAST + 400, y=NORTH + 60) == "d"


def test_a_lorry_goes_to_the_street_that_is_open_to_it():
    network = two_streets(30, maxweight=["3.5", "", "", ""])
    target = at(network, 400, 12)
    by_lorry = kspwlo.solve(network, "d", target, k=1, lorry={"weight": 40})
    used = by_lorry.query.target
    assert (round(by_lorry.costs[0]), round(used.gap), used.is_moved) == (400, 18, True)
    assert "nearest to the target is closed to this trip, so it uses one 18 m away" in by_lorry.explain()
    assert costs(network, "d", target, k=1) == costs(network, "d", used, k=1) == [430]


@pytest.mark.parametrize(("apart", "expected"), [(30, [400]), (200, [])])
def test_a_place_leaves_a_closed_street_only_for_one_that_is_hardly_further(apart, expected):
    network = two_streets(apart)
    assert costs(network, "d", at(network, 400, 12), k=1, avoid=[("a", "b"), ("b", "a")]) == expected


def test_only_a_gap_that_matters_is_told():
    street = long_street()
    assert " m at " not in kspwlo.solve(street, at(street, 300, 10), at(street, 900, 5), k=1).explain()
    assert (
        "130 m at the source and 5 m at the target"
        in kspwlo.solve(street, at(street, 300, 130), at(street, 900, 5)).explain()
    )


def test_the_command_starts_where_the_places_are(shared, capsys):
    trip = ["route", str(shared / "osm/aachen.osm.pbf"), "--from", "50.75029,6.07924", "--to", "50.76576,6.08019"]
    assert main(trip) == 0
    assert "3.49 km" in (table := capsys.readouterr().out) and " m at the source and " in table
    assert main([*trip, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["source"].keys() == {"lat", "lon", "gap", "edge", "share"}


def test_points_come_from_any_layer_table_or_file(gothenburg, tmp_path):
    table = pd.DataFrame([HOME, WORK])
    layer = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(table.lon, table.lat), crs=4326).to_crs(3006)
    for name in ("points.gpkg", "points.geojson", "points.shp"):
        layer.to_file(tmp_path / name)
    (tmp_path / "points.csv").write_text("Name;Latitude;Longitude\nHome;57,7068;11,8991\nWork;57,7032;11,9553\n")
    given = [
        table,
        layer,
        layer.geometry,
        layer.buffer(0.01),
        [HOME, WORK],
        *tmp_path.glob("points.[cgs][sphe][vkpo]*"),
    ]
    found = [gothenburg.at(points) for points in given]
    found.append(gothenburg.at(x=layer.geometry.x, y=layer.geometry.y, crs=3006))
    found.append(gothenburg.at(layer.to_wkt(), crs=3006))
    assert len(found) == 11
    expected = [(spot.lat, spot.lon) for spot in (gothenburg.at(**HOME), gothenburg.at(**WORK))]
    for spots in found:
        assert np.array([(spot.lat, spot.lon) for spot in spots]) == pytest.approx(np.array(expected), abs=1e-6)
    assert gothenburg.at(shapely.Point(HOME["lon"], HOME["lat"])).edge == gothenburg.at(**HOME).edge


@pytest.mark.parametrize(
    ("given", "kind", "words"),
    [
        ({"lat": 57.0, "lon": 11.9}, "too-far", "lat=57, lon=11.9 is"),
        ({"lat": 11.8991, "lon": 57.7068}, "swapped-axes", "swapped"),
        ({"lat": [57.7068, 57.0], "lon": [11.8991, 11.9]}, "too-far", "Place 2 of 2"),
        ({"points": pd.DataFrame([HOME, {"lat": 57, "lon": 11.9}], ["home", "sea"])}, "too-far", "row sea"),
        ({"points": geopandas.GeoSeries([], crs=4326)}, "empty-layer", "holds no points"),
        ({"points": geopandas.GeoSeries([None], crs=4326)}, "bad-place", "row 0: it has no point"),
        ({"points": pd.DataFrame([HOME, {"lon": 11.9}])}, "bad-place", "row 1: lat is empty"),
        ({"points": pd.DataFrame({"name": ["Home"]})}, "no-places", "lat and lon"),
        ({"points": (57.7068, 11.8991)}, "bad-place", "write lat= and lon="),
        ({"lat": 57.7}, "bad-place", "one pair"),
    ],
)
def test_a_bad_place_is_named(gothenburg, given, kind, words):
    with pytest.raises(KspwloError, match=words) as refusal:
        gothenburg.at(**given)
    assert refusal.value.kind == kind


def test_a_spot_of_another_network_is_refused_and_gets_a_row(gothenburg):
    foreign, home, work = at(long_street(), 300), gothenburg.at(**HOME), gothenburg.at(**WORK)
    for trip in ({"source": foreign}, {"target": [work, foreign]}, {"via": [foreign]}):
        with pytest.raises(KspwloError, match="lies on Town, and not on this Gothenburg"):
            kspwlo.solve(gothenburg, **{"source": home, "target": work} | trip)
    rows = kspwlo.solve_many(gothenburg, [(foreign, work), (home, work)], k=1)
    assert rows["status"].tolist() == ["invalid", "complete"] and "lies on Town" in rows["reason"][0]
    with_a_column = gothenburg.with_columns(risk=np.ones(gothenburg.edge_count))
    assert kspwlo.solve(with_a_column, home, work, k=1).costs == rows["cost"][1:].tolist()


def test_a_registered_algorithm_sees_spots_as_nodes(gothenburg):
    import networkx

    def by_networkx(search):
        yield from networkx.shortest_simple_paths(
            networkx.DiGraph(search.network.to_networkx()), search.source, search.target, "length"
        )

    def by_solve(search):
        yield from kspwlo.solve(search.network, search.source, search.target, search.k, search.theta).routes

    def by_closing(search):
        for edge in search.routes[0].edges:
            yield search.shortest_path(avoid=[edge])

    network = two_streets(100)
    trip = at(network, 300), at(network, 600)
    for function in (by_networkx, by_solve, by_closing):
        kspwlo.register(function.__name__, function)
        result = kspwlo.solve(network, *trip, k=2, algorithm=function.__name__)
        assert result.routes == kspwlo.solve(network, *trip, k=2).routes and len(result.routes) == 2


@pytest.mark.parametrize("suffix", ["csv", "parquet", "gpkg"])
def test_a_batch_keeps_its_spots(gothenburg, tmp_path, suffix):
    home, work, stop = gothenburg.at(**HOME), gothenburg.at(**WORK), gothenburg.at(lat=57.715, lon=11.93)
    node = gothenburg.nearest(lat=57.69, lon=11.96)
    pairs = [(home, work), (node, [work, home]), (work, node)]
    solve_to_file(gothenburg, pairs, tmp_path / f"routes.{suffix}", k=2, via=[stop], progress=False)
    for rows in (read_batch(tmp_path / f"routes.{suffix}"), kspwlo.solve_many(gothenburg, pairs, k=2, via=[stop])):
        assert rows["source_spot"].tolist() == [home, home, None, None, work, work]
        for pair, own in rows.groupby("pair"):
            expected = kspwlo.solve(gothenburg, *pairs[pair], k=2, via=[stop])
            assert own["edges"].tolist() == [route.edges for route in expected.routes]
            assert kspwlo.solve(gothenburg, **query_of(rows, own.index[-1])).routes == expected.routes


def test_a_scenario_finds_its_places_again_in_other_data(gothenburg):
    home, work = gothenburg.at(**HOME), gothenburg.at(**WORK)
    scenario = Scenario.read(
        Scenario("gothenburg", gothenburg.fingerprint, home, [work], algorithms=("exact",)).to_json()
    )
    assert (scenario.source, scenario.target) == (home, [work])
    newer, _ = gothenburg.with_nodes_at(lat=[57.71], lon=[11.93])
    with pytest.warns(kspwlo.KspwloWarning, match="different map data"):
        assert scenario.solve(newer)["exact"].costs == pytest.approx(scenario.solve()["exact"].costs)


def test_format_4_opens(gothenburg):
    scenario = Scenario.read(FIXTURES / "scenario_v4.json")
    assert (scenario.source, scenario.lorry, scenario.areas[0].name) == (gothenburg.at(**HOME), {"weight": 40}, "Flood")
    rows = read_batch(FIXTURES / "batch-4-spots.csv")
    assert rows["cost"].tolist() == pytest.approx(scenario.solve()["exact"].costs)
    assert kspwlo.solve(gothenburg, **query_of(rows, 0)).costs == pytest.approx(rows["cost"].tolist())


@pytest.mark.parametrize("kind", ["geojson", "gpx", "gpkg", "csv", "svg", "html"])
def test_every_export_takes_spots(gothenburg, kind):
    targets = gothenburg.at(lat=[57.7032, 57.69], lon=[11.9553, 11.96])
    result = kspwlo.solve(gothenburg, gothenburg.at(**HOME), targets, via=[gothenburg.at(lat=57.715, lon=11.93)])
    content = export.to_bytes(result, kind)
    assert b"Spot" not in content and len(content) > 1000
    if kind == "gpx":
        assert f'<trkpt lat="{result.query.source.lat:.7f}"'.encode() in content


def test_stops_leave_no_copy_of_the_graph_behind(gothenburg):
    def solve(seed):
        near = np.random.default_rng(seed).integers(gothenburg.node_count, size=5)
        source, target, *stops = gothenburg.at(lat=gothenburg.y[near] + 1e-4, lon=gothenburg.x[near])
        return kspwlo.solve_many(gothenburg, [(source, target)], k=1, via=stops, workers=1)

    solve(0)
    tracemalloc.start()
    try:
        for seed in range(1, 4):
            solve(seed)
        gc.collect()
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < peak / 20
