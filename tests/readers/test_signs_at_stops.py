"""Signs hold whatever else is asked: at stops, under limits, and for a lorry that must deliver."""

import itertools
import pickle

import pytest
from test_conditional_signs import town
from test_osm_rules import HALVED, STREETS, build_q

import kspwlo
from kspwlo import Network
from kspwlo.streets import closed_to, select, whole_road

TO_A_DEAD_END = [*STREETS, [5, 8]]
LORRY = {"weight": 40}


def metres(network, source, target, **options):
    costs = kspwlo.solve(network, source, target, k=1, **options).costs
    return round(costs[0]) if costs else None


def holds(route, sequence):
    edges = tuple(route.edge_ids.tolist())
    return any(edges[start : start + len(sequence)] == sequence for start in range(len(edges)))


@pytest.mark.parametrize("options", [{}, {"weight": "travel_time", "turn_costs": "typical"}])
def test_no_ban_in_helsinki_is_cancelled_by_a_stop(options):
    city, tried = kspwlo.load("helsinki-drive"), 0
    for ban in city.forbidden_edges:
        nodes = [city.edge(ban[0])[0], *(city.edge(edge)[1] for edge in ban)]
        for stop in nodes[1:-1]:
            if nodes[0] != nodes[2] or len(ban) > 2:  # Turning back at a stop is allowed.
                [result] = kspwlo.solve_many(city, [(nodes[0], nodes[-1])], via=[stop], **options)["status"].unique()
                if result != "unreachable":
                    routes = kspwlo.solve(city, nodes[0], nodes[-1], via=[stop], **options).routes
                    assert not any(holds(route, ban) for route in routes)
                    tried += 1
    assert tried >= 20


def test_a_ban_along_several_ways_holds_across_a_stop():
    edges = [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("b", "c", 5), ("c", "t", 5)]
    network = Network.from_edges(edges, forbidden_turns=[tuple("sabt")])
    assert [metres(network, "s", "t", via=via) for via in (["a"], ["b"], ["a", "b"])] == [12, 12, 12]


def test_a_route_may_turn_back_at_a_stop_and_pays_for_it():
    network = Network.from_edges([("s", "a", 1), ("a", "b", 1), ("s", "t", 1)], False, forbidden_turns=[tuple("sas")])
    assert kspwlo.solve(network, "s", "t", via=["a"]).routes[0].nodes == list("sast")
    [route] = kspwlo.solve(network, "s", "t", k=1, via=["a"], turn_costs={tuple("sas"): 0.5}).routes
    assert (route.cost, route.turn_cost) == (3.5, 0.5)


def test_a_stop_at_a_bollard_does_not_open_it():
    q = build_q(barrier="barrier=bollard")
    result = kspwlo.solve(q, 1, 4, via=[5], theta=1)
    assert [round(cost) for cost in result.costs] == [1400, 1400]
    assert result.judge([1, 2, 5, 3, 4]).reason.kind == "passes-an-end"
    assert kspwlo.solve(q, 1, 4, via=[5], avoid=[(2, 3), (3, 2)]).reason.kind == "barrier-at-stop"


def test_a_stop_in_a_zone_may_leave_by_any_connector():
    zones = Network("szt", [0, 1], [1, 2], {"cost": [1, 1]}, no_through=[False, True, False])
    assert (metres(zones, "s", "t"), metres(zones, "s", "t", via=["z"])) == (None, 2)


def test_a_street_for_residents_is_open_only_to_the_legs_that_end_on_it():
    q = town("access=destination", ways=[*STREETS, [5, 8]])
    result = kspwlo.solve(q, 5, 4, k=1, via=[1])
    assert round(result.costs[0]) == 300 + 1000
    assert result.judge([5, 2, 1, 2, 5, 3, 4]).reason.kind == "closed-edge"


def test_a_limit_opens_no_street_that_is_closed_to_through_traffic():
    result = kspwlo.solve(town("access=destination"), 1, 4, at_most={"length": 700})
    assert (result.status, result.reason.kind) == ("unreachable", "over-limit")
    assert result.reason.facts["least"] == {"length": pytest.approx(1000, abs=1)}


def test_a_limit_opens_no_square_in_aachen(shared):
    city = kspwlo.load(shared / "osm/aachen.osm.pbf")
    assert kspwlo.solve(city, 101535670, 1555861163, at_most={"length": 2900}).reason.kind == "over-limit"


@pytest.mark.parametrize(
    "sign", ["hgv=destination", "hgv=delivery", "maxweight=7.5 | maxweight:conditional=none @ destination"]
)
def test_a_lorry_delivers_behind_its_sign_and_never_drives_through(sign):
    dead_end, through = town(ways=TO_A_DEAD_END, last=sign), town(sign, ways=TO_A_DEAD_END)
    for asked in (
        lambda _: {"lorry": LORRY},
        lambda q: {"avoid": closed_to(q, weight=40)},
        lambda q: {"avoid": [*select(q, tunnel=True), *closed_to(q, weight=40)]},
    ):
        assert metres(dead_end, 1, 8, **asked(dead_end)) == 350
        assert metres(through, 1, 8, **asked(through)) == 350  # It lies behind the signed street.
        assert metres(through, 1, 4, **asked(through)) == 1000
    assert metres(through, 1, 4, lorry=LORRY, avoid=[(2, 3)]) is None


def test_whoever_edits_the_lorrys_list_means_just_its_edges():
    q = town("maxweight=7.5")
    one_way_only = [edge for edge in closed_to(q, weight=40) if edge[0] == 3]
    assert (metres(q, 1, 4, avoid=one_way_only), metres(q, 4, 1, avoid=one_way_only)) == (600, 1000)
    assert kspwlo.solve(q, 1, 4, avoid=pickle.loads(pickle.dumps(closed_to(q, weight=40)))).query.lorry.weight == 40


def test_a_turn_ban_for_lorries_binds_no_van_and_no_car():
    q = town("maxweight=30", turn="restriction:hgv=no_left_turn")
    assert metres(q, 1, 4, lorry="rigid", avoid=select(q, maxweight=True)) is None
    assert metres(q, 1, 4, avoid=select(q, maxweight=True) + closed_to(q, weight=26)) is None
    assert metres(q, 1, 4, lorry="van", avoid=select(q, maxweight=True)) == 1000
    assert metres(q, 1, 4, lorry="rigid", avoid=select(q, maxweight=True), turns=False) == 1000


def test_a_lorry_that_is_cut_off_is_told_so():
    result = kspwlo.solve(town(ways=TO_A_DEAD_END, last="maxlength=10"), 1, 8, lorry=LORRY)
    assert (result.reason.kind, result.reason.facts["is_open_to_cars"]) == ("closed-to-lorry", True)


def test_nobody_dodges_a_ban_by_turning_back_within_its_crossing(shared):
    city = kspwlo.load(shared / "osm/aachen.osm.pbf", mode="bike")
    result = kspwlo.solve(city, 268784242, 272737920, weight="comfort", turn_costs="typical")
    assert len(result.routes) == 3
    for route in result.routes:
        for (before, after), edge in zip(itertools.pairwise(route.edges), route.edge_ids, strict=False):
            assert before[0] != after[1] or city.columns["length"][edge] > 30


def test_a_tunnel_with_two_tubes_is_a_bottleneck(gothenburg):
    trip = gothenburg.nearest(lat=57.70675, lon=11.89912), gothenburg.nearest(lat=57.70317, lon=11.95534)
    bridges = [edge for name in ("Älvsborgsbron", "Götaälvbron") for edge in select(gothenburg, name=name)]
    found = kspwlo.bottlenecks(gothenburg, *trip, avoid=bridges)
    assert set(found) & set(select(gothenburg, name="Tingstadstunneln"))
    first = kspwlo.solve(gothenburg, *trip, k=1, avoid=bridges).routes[0]
    closing = [kspwlo.solve(gothenburg, *trip, k=1, avoid=bridges + whole_road(gothenburg, e)) for e in first.edges]
    assert found == [edge for edge, result in zip(first.edges, closing, strict=True) if not result.routes]


def test_a_closure_may_send_a_car_down_a_street_for_residents():
    q = build_q(ways=HALVED, tags={2: "access=destination"})
    assert metres(q, 1, 4, avoid=[edge for edge in select(q, highway=True) if edge[:2] == (2, 3)]) == 600
