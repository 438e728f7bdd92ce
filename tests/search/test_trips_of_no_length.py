"""Whoever is at a target or a stop has reached it."""

import matplotlib.pyplot as plt
import pytest

import kspwlo
from kspwlo import export

HOME, SHELTER = 26690, 7940


@pytest.mark.parametrize("algorithm", kspwlo.ALGORITHMS)
@pytest.mark.parametrize(("source", "target"), [("s", "s"), ("s", ["t", "s"]), (["n1", "s"], {"s", "t"})])
def test_there_is_one_route_that_costs_nothing(paper, algorithm, source, target):
    result = kspwlo.solve(paper, source, target, algorithm=algorithm, trace=True)
    [route] = result.routes
    assert (route.nodes, route.edges, route.cost, route.stretch, route.path_size) == (["s"], [], 0, 1, 1)
    assert (result.status, result.reason.kind) == ("exhausted", "already-there")
    assert kspwlo.solve(paper, source, target, k=1, algorithm=algorithm).status == "complete"


@pytest.mark.parametrize("via", [["n2", "n2"], ["s", "n2"], ["n2", "t"], ["s", "s", "n2", "n2", "t", "t"]])
def test_a_stop_given_twice_or_at_an_end_is_met(paper, via):
    result = kspwlo.solve(paper, "s", "t", via=via)
    assert result.routes == kspwlo.solve(paper, "s", "t", via=["n2"]).routes
    assert result.judge(["s", "n1", "t"]).explain() == f'It misses stop {via.index("n2") + 1}, "n2", so it is no route.'


def test_a_stop_among_several_ends_is_the_end(paper):
    assert kspwlo.solve(paper, ["s", "n2"], "t", via=["n2"]).routes == kspwlo.solve(paper, "n2", "t").routes
    assert kspwlo.solve(paper, "s", ["t", "n2"], via=["n2"]).routes == kspwlo.solve(paper, "s", "n2").routes


def test_every_function_takes_such_a_trip(paper):
    result = kspwlo.solve(paper, "s", "s")
    assert result.judge(["s"]).reason.kind == result.judge(result.routes[0]).reason.kind == "is-route"
    assert result.judge(["s", "n1", "s"]).reason.kind == "loop"
    assert kspwlo.bottlenecks(paper, "s", "s") == []
    assert kspwlo.least_overlap(paper, "s", "s").costs == [0]
    assert {tuple(interval.result.costs) for interval in kspwlo.sweep(paper, "s", "s")} == {(0,)}
    assert kspwlo.select(result).costs == kspwlo.complete(result).costs == [0]
    assert kspwlo.compare(paper, "s", "s").to_dataframe()["routes"].tolist() == [1] * 6
    assert (result.routes[0].local_optimality, result.overlap.tolist()) == (1, [[1]])


@pytest.mark.parametrize("kind", ["geojson", "gpx", "gpkg", "csv", "png", "html"])
def test_it_is_saved_in_every_format(gothenburg, paper, kind):
    result = kspwlo.solve(gothenburg, HOME, [SHELTER, HOME], weight="travel_time", turn_costs="typical")
    assert result.routes[0].geometry.length == 0
    assert "0" in result._repr_html_()
    assert export.to_bytes(result, kind)
    assert export.to_bytes(kspwlo.solve(gothenburg, HOME, HOME), kind)
    if kind != "gpx":
        assert export.to_bytes(kspwlo.solve(paper, "s", "s"), kind)
    plt.close("all")


@pytest.mark.filterwarnings("error")
def test_people_who_live_at_a_shelter_are_not_stranded(gothenburg):
    shelters = [SHELTER, HOME]
    rows = kspwlo.solve_many(gothenburg, [(HOME, shelters), (1143, shelters)], k=1, geometry=True, totals="length")
    assert rows[["status", "target", "cost", "total_length"]].values.tolist()[0] == ["complete", HOME, 0, 0]
    assert len(kspwlo.edge_load(gothenburg, rows)) == len(rows.edges[1])


def test_the_command_line_says_so(capsys):
    from kspwlo.commands._main import main

    assert main(["route", "gothenburg", "--from", str(HOME), "--to", str(HOME), "--bottlenecks"]) == 0
    assert "costs nothing" in capsys.readouterr().out
