"""One's own route in every format, and in the copied code."""

import csv
import io

import geopandas as gpd
import matplotlib.pyplot as plt
import pytest
from awkward_town import awkward_town

import kspwlo
from kspwlo import export


@pytest.fixture(scope="module")
def results():
    return kspwlo.compare(awkward_town(), 1, 2, k=2, algorithms=["exact", "esx"])


@pytest.fixture(scope="module")
def verdict(results):
    longest = kspwlo.solve(results["exact"].network, 1, 2, k=3).routes[-1]
    return results["exact"].judge(longest.edges)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_it_is_a_feature_with_its_detour(results, verdict, tmp_path, suffix):
    table = gpd.read_file(export.save(results, tmp_path / f"routes.{suffix}", own_route=verdict.route))
    assert table["algorithm"].tolist() == ["exact", "exact", "esx", "esx", "Your route"]
    own = table.to_crs(verdict.route.network.crs).iloc[-1]
    assert own.geometry.equals_exact(verdict.route.geometry, 1e-6)
    assert own["stretch"] == pytest.approx(verdict.route.cost / results["exact"].costs[0])
    assert own["stretch"] > 1


def test_it_is_a_track_and_a_row(results, verdict, tmp_path):
    tracks = gpd.read_file(export.save(results, tmp_path / "routes.gpx", own_route=verdict.route), layer="tracks")
    assert [name.rpartition(" (")[2] for name in tracks["name"][-2:]] == ["ESX 2)", "Your route)"]
    text = export.to_bytes(results, "csv", own_route=verdict.route).decode("utf-8-sig")
    *_, row = csv.DictReader(io.StringIO(text))
    assert (row["algorithm"], float(row["cost"])) == ("Your route", verdict.route.cost)


@pytest.mark.parametrize("format", ["png", "pdf"])
def test_it_makes_a_picture_larger(results, verdict, format):
    plain = export.to_bytes(results["exact"], format, width=3.3)
    assert len(export.to_bytes(results["exact"], format, own_route=verdict.route, width=6.6)) > len(plain)


def test_a_figure_gives_it_a_dashed_panel_under_the_same_settings(results, verdict):
    drawn = export.to_bytes(results, "svg", own_route=verdict.route).decode()
    assert "(c) Your route" in drawn
    assert "stroke-dasharray" in drawn
    assert "k = 2, θ = 50 %" in drawn


def test_every_view_of_the_page_has_it(results, verdict):
    page = export.to_bytes(results, "html", own_route=verdict.route).decode()
    assert page.count("<title>Your route: ") == page.count('data-view="') == 3


@pytest.mark.parametrize("format", ["svg", "html", "csv"])
def test_a_diagram_has_it(paper, format):
    result = kspwlo.solve(paper, "s", "t")
    assert b"Your route" in export.to_bytes(result, format, own_route=result.judge(["s", "n1", "t"]).route)


@pytest.mark.parametrize("is_single", [True, False])
def test_the_code_judges_it_again(results, verdict, capsys, is_single):
    code = export.as_code(results["exact"] if is_single else results, None, own_route=verdict.route)
    exec(code, {"network": verdict.route.network})
    plt.close("all")
    assert capsys.readouterr().out.strip() == verdict.explain().strip()


def test_a_path_in_place_of_a_route_is_refused(results):
    with pytest.raises(kspwlo.KspwloError, match="give a route"):
        export.to_bytes(results, "csv", own_route=[1, 2])
    with pytest.raises(kspwlo.KspwloError, match="give a route"):
        export.as_code(results, None, own_route=[1, 2])
