"""Reasons are data, are the real ones, and cost no more than the query allows."""

import pickle
import threading

import pytest
from notation import network_of, solve_on

import kspwlo
from kspwlo import KspwloError, Network, Similarity
from kspwlo.display.captions import route_caption
from kspwlo.display.tables import describe_cost

FORKED = "s>a 8, a>t 2, a>b 1, b>t 2, s>t 30"
LADDER = "s=a 1, a=b 1, b=t 1, s=b 3, a=t 3"


@pytest.mark.parametrize(
    ("edges", "options", "kind"),
    [
        ("s>t 1, s>t 2", {"k": 2}, "complete"),
        ("s>a 8, a>t 2, a>b 1, b>t 2", {"k": 2}, "bottleneck"),
        ("s>a 1, a>b 1, b>t 1, s>b 3, a>t 3", {"k": 2, "theta": 0}, "overlap"),
        ("s>a 1, a>t 1", {}, "no-other-path"),
        ("s>t 1, s>t 9", {"k": 2, "algorithm": "penalty", "rounds": 2}, "out-of-candidates"),
        ("s>t 1, s>t 9", {"k": 2, "max_stretch": 2}, "detour-limit"),
        ("s>a 8, a>t 2, a>b 1, b>t 2", {"k": 2, "max_stretch": 1.05}, "detour-limit"),
        ("s>a 8, a>t 2, a>b 1, b>t 2", {"k": 3, "max_stretch": 5}, "bottleneck"),  # No detour would help.
        ("s>t 1", {"time_limit": 0}, "time-limit"),
        ("s=a 1, t>a 1", {}, "dead-end"),
        ("s=a 1, t=b 1", {}, "separate-parts"),
        ("s=a 1, t=b 1, b>a 1", {}, "one-way"),
        ("s>t 1", {"avoid": [("s", "t")]}, "closed-streets"),
    ],
)
def test_a_result_has_a_kind_of_reason(edges, options, kind):
    result = solve_on(edges, **options)
    assert result.reason.kind == kind
    assert str(result.reason) == result.explain()


def test_each_interface_words_the_remedy():
    reason = solve_on("s>t 1, s>t 9", k=2, max_stretch=1.2).reason
    assert "max_stretch = 1.2" in str(reason)
    assert reason.worded({"detour-limit": "Press it for {without_limit}."}).endswith("800 %. Press it for 2.")
    assert "max_stretch" not in reason.worded({"detour-limit": ""})


def test_an_error_keeps_its_kind_through_pickling_and_a_place():
    error = KspwloError("It is far.", kind="too-far", remedy="Come closer.", metres=9)
    again = pickle.loads(pickle.dumps(error)).within("--from")
    assert (str(again), again.kind, again.reason.facts) == ("--from: It is far. Come closer.", "too-far", {"metres": 9})


def test_a_path_is_kept_out_by_the_cheaper_route():
    network = network_of("s>a 4, a>t 6, a>b 1, b>t 9, s>c 5, c>b 1")
    verdict = kspwlo.solve(network, "s", "t", k=2, theta=0.3).judge(list("sabt"))
    assert verdict.overlaps == pytest.approx([0.4, 9 / 14])
    assert verdict.explain() == "It shares 40 % with route 1, more than θ = 30 %, so it is no alternative."
    assert verdict.reason.facts == {"rank": 1, "overlap": pytest.approx(0.4)}


def test_a_list_of_nodes_takes_the_parallel_edge_that_is_legal():
    network = Network("sat", [0, 0, 1], [1, 1, 2], {"weight": [1, 2, 1]}, forbidden_edges=[(0, 2)])
    for turns, cost in ((True, 3), (False, 2)):
        result = kspwlo.solve(network, "s", "t", k=2, turns=turns)
        verdict = result.judge(["s", "a", "t"])
        assert (verdict.explain(), verdict.route.cost) == ("It is route 1.", cost)
        assert kspwlo.select([["s", "a", "t"]], k=1, network=network, turns=turns).costs == [cost]
    assert kspwlo.solve(network, "s", "t").judge([("s", "a", 0), ("a", "t", 0)]).reason.kind == "forbidden-turn"


def test_routes_that_share_a_street_in_opposite_directions_say_so():
    result = solve_on(LADDER, k=2, theta=0)
    assert result.costs == [3, 7]
    assert "Routes 1 and 2 both use a–b, in opposite directions" in result.explain()
    assert "both_ways" in result.explain()
    assert solve_on(LADDER, k=2, theta=0, similarity=Similarity(both_ways=True)).costs == [3]


def test_a_function_that_repeats_itself_is_told_so():
    stop = threading.Event()

    def stuck(search):
        yield ["s", "a", "b", "t"]
        for _ in range(20):
            yield ["s", "a", "t"]
        stop.set()
        while True:
            yield ["s", "a", "t"]

    kspwlo.register("stuck", stuck)
    text = solve_on(FORKED, k=2, algorithm="stuck", cancel=stop).explain()
    assert "Of its candidates, 20 were repeats and 1 was too similar." in text
    timed = solve_on(FORKED, k=2, algorithm="stuck", time_limit=0.3)
    assert timed.reason.kind == "repeats"
    assert "more time" not in timed.explain()


def test_a_failing_trial_costs_no_result():
    def fragile(search):
        if search.theta > 0.55:
            raise ZeroDivisionError
        yield from ()

    kspwlo.register("fragile", fragile)
    assert "ran out of candidates" in solve_on(FORKED, k=2, algorithm="fragile").explain()
    table = kspwlo.solve_many(network_of(FORKED), [("s", "t")], k=2, algorithm="fragile")
    assert (table.status.tolist(), table.cost.tolist()) == (["gave-up"], [10])


def test_trials_get_only_the_time_that_the_search_left_over():
    limits = []

    def idle(search):
        limits.append(search._run.clock.limit)
        yield from ()

    kspwlo.register("idle", idle)
    result = solve_on(FORKED, k=2, algorithm="idle", time_limit=2)
    result.explain()
    assert len(limits) > 2
    assert limits[1] <= 2 - result.counters.seconds
    assert limits == sorted(set(limits), reverse=True)


def test_cancel_stops_the_trials():
    stop, thetas = threading.Event(), []

    def idle(search):
        thetas.append(search.theta)
        if search.theta > 0.5:
            stop.set()
        yield from ()

    kspwlo.register("idle", idle)
    assert "ran out of candidates" in solve_on(FORKED, k=2, algorithm="idle").explain(cancel=stop)
    assert thetas == [0.5, 0.6]


def test_a_mixed_weight_is_told_as_its_parts(gothenburg):
    city = gothenburg.with_columns(risk=gothenburg.columns["length"] / 1000)
    result = kspwlo.solve(city, 26690, 7940, k=1, weight={"travel_time": 1, "risk": 50})
    route = result.routes[0]
    parts = f"{route.total('travel_time') / 60:.1f} min, risk {route.total('risk'):.5g}"
    assert route_caption(result, route) == describe_cost(result, route) == parts
    assert parts in kspwlo.Comparison({"exact": result})._repr_html_()
    assert ">risk</th>" in result._repr_html_()
    assert result.to_geodataframe().risk.tolist() == [route.total("risk")]
