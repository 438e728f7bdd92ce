"""A source, a stop or a shelter inside a flood is named, whether it is a node or a spot."""

import geopandas
import pytest
from shapely import box

import kspwlo
from kspwlo import Area
from kspwlo.commands._main import main
from kspwlo_widgets import Explorer

PLACES = {"a": (0, 0), "b": (1000, 0), "c": (2000, 0), "d": (1000, 1000), "e": (1000, -1000), "f": (1050, 1000)}
FLOOD = Area(box(800, 800, 1200, 1200), name="Flood")


@pytest.fixture(scope="module")
def town():
    """A star round b, whose arms to d and f end in the flood."""
    edges = [(u, v, 1000) for end in "acdef" for u, v in (("b", end), (end, "b"))]
    return kspwlo.Network.from_edges(edges, positions=PLACES)


@pytest.fixture(params=["node", "spot", "spot at a junction"])
def wet(request, town):
    return {"node": "d", "spot": town.at(x=990, y=900), "spot at a junction": town.at(x=1000, y=1000)}[request.param]


def test_the_only_source_stop_or_target(town, wet):
    for trip, via, who in (
        ((wet, "c"), [], "the source"),
        (("a", "c"), [wet], "stop 1"),
        (("a", wet), [], "the target"),
    ):
        reason = kspwlo.solve(town, *trip, via=via, areas=[FLOOD]).reason
        assert reason.kind == "in-closed-area"
        assert f'{who} lies in the closed area "Flood"' in reason.cause


@pytest.mark.parametrize("k", [1, 3])
def test_one_of_several(town, wet, k):
    node = ' (node "d")' if wet == "d" else ""
    sentence = f'2{node} lies in the closed area "Flood", and is cut off.'
    assert f"Target {sentence}" in kspwlo.solve(town, "a", ["c", wet], k, areas=[FLOOD]).explain()
    assert f"Source {sentence}" in kspwlo.solve(town, ["c", wet], "a", k, areas=[FLOOD]).explain()


def test_all_of_several(town, wet):
    assert "each of the targets lies in a closed area" in kspwlo.solve(town, "a", [wet, "f"], areas=[FLOOD]).explain()


def test_a_shelter_whose_streets_are_closed_one_by_one(town):
    avoid = kspwlo.streets.select(town, within=FLOOD.layer)
    for other in ("c", town.at(x=1500, y=10)):
        said = kspwlo.solve(town, "a", [other, "d"], avoid=avoid).explain()
        assert said.endswith('Every street to target 2 (node "d") is closed.')


def test_nothing_is_said_of_an_end_that_is_only_slowed_or_on_a_spared_bridge(town):
    bridges = town.with_columns(bridge=["yes"] * town.edge_count)
    for area in (Area(FLOOD.shape, factor=2), Area(FLOOD.shape, spare_bridges=True)):
        result = kspwlo.solve(bridges, "a", ["c", "d"], k=2, areas=[area])
        assert {route.target for route in result.routes} == {"c", "d"}
        assert "closed" not in result.explain()


@pytest.mark.parametrize("k", [1, 3])
def test_the_explorer_names_the_pins(town, wet, k):
    explorer = Explorer(town, source="a", target=["c", wet, "e"], k=k, areas=[FLOOD])

    def status(**changes):
        explorer.update(**changes)
        explorer.wait()
        return explorer.status_line.widget.html

    try:
        assert "B2 lies in the closed area" in status()
        assert "Target 2" not in status()
        assert "B2 and B3 lie in the closed area" in status(target=["c", wet, "f"])
        assert "B lies in the closed area" in status(target=wet)
        assert "S1 lies in the closed area" in status(target="c", via=[wet])
    finally:
        explorer.close()


def test_the_command_line(gothenburg, tmp_path, capsys):
    dry, wet = gothenburg.nearest(lat=57.70, lon=11.95), gothenburg.nearest(lat=57.72, lon=11.99)
    place = gothenburg.index_of(wet)
    flood = geopandas.GeoSeries.from_xy([gothenburg.x[place]], [gothenburg.y[place]], crs=4326).to_crs(3006).buffer(100)
    flood.to_file(tmp_path / "flood.gpkg")
    ends = ["--from", "57.69,11.92", "--to", str(dry), "--to", str(wet)]
    main(["route", "gothenburg", *ends, "--close", str(tmp_path / "flood.gpkg")])
    assert f"Target 2 (node {wet}) lies in " in capsys.readouterr().out
