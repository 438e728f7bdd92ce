"""Turn costs, several ends, stops, limits, overlap on nodes, and weak points, on small inputs with known answers."""

import pickle

import numpy as np
import pytest
from notation import network_of, solve_on

import kspwlo
from kspwlo import KspwloError, Network, Similarity, TurnCosts
from kspwlo.network.directions import keeps_left
from kspwlo.streets import whole_road
from kspwlo.trips import random_trips

every_exact = pytest.mark.parametrize("algorithm", [name for name, own in kspwlo.ALGORITHMS.items() if own.is_exact])
BLOCK = "s>a 1, a>t 1, a>b 1, b>c 1, c>a 1, s>t 9"
STOP = "s=a 1, a=v 2, a=t 1, s>v 4, v>t 5"
WAIST = "s>a 1, a>m 1, m>b 1, b>t 1, s>m 3, m>t 3, s>t 9"
COSTS = TurnCosts(right=8, left=15, back=60)


def risky():
    edges = network_of("s>a 1, s>b 2, s>t 5, a>t 1, b>t 2")
    return edges.with_columns(risk=[9, 3, 1, 9, 3])


@every_exact
@pytest.mark.parametrize(
    ("edges", "options", "costs"),
    [
        (BLOCK, {"k": 3, "theta": 1, "turn_costs": {("s", "a", "t"): 10}}, [5, 9, 12]),
        (BLOCK, {"k": 3, "theta": 1, "turn_costs": {("s", "a", "t"): 2}}, [4, 9]),
        (
            "s>a 4, a>t 4, a>b 2, b>t 3, s>t 30",
            {"k": 2, "theta": 0.45, "turn_costs": {("s", "a", "t"): 2, ("s", "a", "b"): 5}},
            [10, 30],
        ),
        (STOP, {"k": 2, "theta": 0, "via": ["v"]}, [6, 9]),
        (WAIST, {"k": 2, "theta": 0}, [4, 6]),
        (WAIST, {"k": 2, "theta": 0, "similarity": Similarity(nodes=True)}, [4, 9]),
    ],
)
def test_known_answers(edges, options, costs, algorithm):
    assert solve_on(edges, algorithm=algorithm, **options).costs == costs


@every_exact
def test_a_route_passes_no_other_target_and_says_where_it_ends(algorithm):
    network = network_of("s>a 2, a>x 1, x>y 1, a>y 3, s>y 7")
    result = kspwlo.solve(network, "s", {"x", "y"}, 3, 0.7, algorithm=algorithm)
    assert [(route.cost, route.source, route.target) for route in result.routes] == [
        (3, "s", "x"),
        (5, "s", "y"),
        (7, "s", "y"),
    ]
    assert result.judge(list("saxy")).explain() == 'It passes "x", which is a target, so it is no route.'
    assert pickle.loads(pickle.dumps(result)).routes[1].overlap == pytest.approx(2 / 3)


@every_exact
def test_a_limit_chooses_among_the_paths_that_meet_it(algorithm):
    result = kspwlo.solve(risky(), "s", "t", 2, algorithm=algorithm, at_most={"risk": 10})
    assert (result.costs, [route.stretch for route in result.routes]) == ([4, 5], [1, 1.25])
    assert result.judge(list("sat")).reason.kind == "over-limit"


def test_a_limit_that_cannot_be_met_is_told_with_the_least_that_can():
    result = kspwlo.solve(risky(), "s", "t", at_most={"risk": 0.5})
    assert (result.status, result.reason.facts) == ("unreachable", {"least": {"risk": 1}})
    assert "the limit of 0.5 on risk. The least that is possible is 1." in result.explain()
    assert "all the limits at once" in kspwlo.solve(risky(), "s", "t", at_most={"risk": 2, "weight": 3}).explain()


def test_a_tuple_is_still_the_id_of_a_node():
    grid = Network.from_edges([((0, 0), (0, 1), 1), ((0, 1), (1, 1), 1), (0, 1, 1)])
    assert kspwlo.solve(grid, (0, 0), (1, 1), via=[(0, 1)]).costs == [2]


def test_a_ban_holds_at_a_stop_and_a_trip_may_come_home():
    network = network_of("s=a 1, a=t 1", forbidden_turns=[("s", "a", "t")])
    assert kspwlo.solve(network, "s", "t", via=["a"]).reason.kind == "forbidden-turns"
    assert kspwlo.solve(network, "s", "t", via=["a"], turns=False, turn_costs={("s", "a", "t"): 5}).costs == [7]
    assert kspwlo.solve(network, "a", "a", via=["s", "t"], turns=False).routes[0].nodes == list("asata")
    assert solve_on(STOP, via=["v"]).judge(list("sat")).explain() == 'It misses stop 1, "v", so it is no route.'


def test_a_stop_that_cannot_be_reached_names_its_leg():
    with pytest.raises(KspwloError, match="Leg 2, from stop 1 to stop 2, cannot be made") as refusal:
        solve_on("s>a 1, a>t 1, v>t 1", via=["a", "v"])
    assert refusal.value.reason.facts["leg"] == 2
    flooded = solve_on(STOP, via=["v"], avoid=[("a", "v"), ("s", "v")])
    assert (flooded.status, flooded.reason.kind) == ("unreachable", "closed-streets")
    assert flooded.explain().startswith("Leg 1, from the source to stop 1")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"source": []}, "The source is empty"),
        ({"target": ["t", "x"]}, 'Among the targets: No node "x"'),
        ({"via": "a"}, "give a list of nodes"),
        ({"via": {"a", "b"}}, "in the order"),
        ({"via": ["a", "x"]}, 'Stop 2: No node "x"'),
        ({"via": iter(lambda: "a", None)}, "at most 10 stops"),
        ({"at_most": 10}, "a limit for each column"),
        ({"at_most": {"risc": 1}}, 'Did you mean "risk"'),
        ({"at_most": {"risk": -1}}, 'The limit on "risk" is -1'),
        ({"at_most": {"gain": 1}}, "In at_most: .* gain is -1"),
        ({"turn_costs": {("s", "a", "b"): 1}}, "In turn_costs, the turn .*: No edge"),
        ({"turn_costs": {("s", "a", "t"): -1}}, "must be a number from 0"),
        ({"turn_costs": {"left": 15}}, "kspwlo.TurnCosts"),
        ({"turn_costs": "usual"}, "typical"),
        ({"turn_costs": COSTS}, "has no coordinates. Name each turn"),
    ],
)
def test_bad_input_is_named(arguments, words):
    network = risky().with_columns(gain=[-1, 0, 0, 0, 0])
    with pytest.raises(KspwloError, match=words):
        kspwlo.solve(network, **{"source": "s", "target": "t"} | arguments)


def test_bad_turn_costs_name_the_remedy(gothenburg):
    with pytest.raises(KspwloError, match=r'in seconds.*weight="travel_time"'):
        kspwlo.solve(gothenburg, 26690, 7940, turn_costs="typical")
    with pytest.raises(KspwloError, match="The turn cost left is -1"):
        TurnCosts(left=-1)
    with pytest.raises(KspwloError, match="Leave out on and near"):
        Similarity(nodes=True, near=30)


@pytest.mark.parametrize(
    ("degrees", "cost"), [(0, 0), (29, 0), (-29, 0), (60, 7.5), (90, 15), (-90, 8), (-150, 8), (165, 60), (-170, 60)]
)
def test_a_turn_is_priced_by_its_angle_and_only_at_a_junction(degrees, cost):
    onward = 100 * np.cos(np.radians(degrees)), 100 * np.sin(np.radians(degrees))
    places = {"s": (-100, 0), "a": (0, 0), "t": onward, "x": (5, -70)}
    for side_street, expected in (([("a", "x", 1)], cost), ([], 0)):
        network = Network.from_edges([("s", "a", 1), ("a", "t", 1), *side_street], directed=False, positions=places)
        [route] = kspwlo.solve(network, "s", "t", k=1, turn_costs=TurnCosts(8, 15, 60 if side_street else 0)).routes
        assert (route.turn_cost, route.cost) == pytest.approx((expected, 2 + expected))


def town_with_roundabout(sense):
    """A left turn from s by a to t, and far from it a roundabout of 12 edges."""
    ring = 20 * np.exp(sense * 2j * np.pi * np.arange(12) / 12) + 900
    places = np.array([-100, 0, 100j, 100, *ring])
    tail, head = [0, 1, 1, *range(4, 16)], [1, 2, 3, *range(5, 16), 4]
    nodes = ["s", "a", "t", "x", *range(12)]
    return Network(nodes, tail, head, {"w": [1] * 15}, x=places.real + 5e5, y=places.imag + 5e6, crs="EPSG:32632")


def test_where_roundabouts_run_clockwise_the_left_turn_is_the_cheap_one():
    costs = [kspwlo.solve(town_with_roundabout(sense), "s", "t", turn_costs=COSTS).costs[0] for sense in (1, -1)]
    assert costs == pytest.approx([17, 10], abs=0.05)


def test_malta_keeps_left(shared, gothenburg):
    assert (keeps_left(kspwlo.load(shared / "osm/malta.osm.pbf")), keeps_left(gothenburg)) == (True, False)


def test_on_a_map_nobody_turns_back_in_mid_street_to_save_a_turn():
    tail, head = [0, 1, 1, 3, 3, 4], [1, 2, 3, 1, 4, 3]
    places = {"x": np.array([-100, 0, 0, 50, 900]) + 5e5, "y": np.array([0, 0, 100, 0, 0]) + 5e6}
    network = Network("satxy", tail, head, {"w": [1, 1, 1, 1, 50, 50]}, crs="EPSG:32632", **places)
    assert kspwlo.solve(network, "s", "t", turn_costs=TurnCosts(left=30)).routes[0].nodes == list("sat")


def test_on_a_city_the_first_route_costs_its_legs_and_a_turn_and_disjoint_routes_share_no_junction(gothenburg):
    options = {"weight": "travel_time", "turn_costs": "typical"}
    for (source, target), (stop, _) in zip(random_trips(gothenburg, 5), random_trips(gothenburg, 5, 1), strict=True):
        legs = [kspwlo.solve(gothenburg, *ends, k=1, **options).costs[0] for ends in ((source, stop), (stop, target))]
        whole = kspwlo.solve(gothenburg, source, target, via=[stop], **options).costs[0]
        assert sum(legs) - 1e-6 <= whole <= sum(legs) + 60 + 1e-6  # The turn at the stop costs at most a U-turn.
    first, second = kspwlo.solve(gothenburg, 26690, 7940, 2, 0.1, similarity=Similarity(nodes=True)).routes
    shared = set(first.nodes[1:-1]) & set(second.nodes)
    assert second.overlap == pytest.approx(len(shared) / len(first.nodes[1:-1]))
    assert second.overlap <= 0.1


def test_bottlenecks_on_a_city_are_those_whose_closing_leaves_no_route():
    city, total = kspwlo.load("helsinki-drive"), 0
    for trip in random_trips(city, 8):
        edges = dict.fromkeys(kspwlo.solve(city, *trip, k=1).routes[0].edges)
        expected = [edge for edge in edges if not kspwlo.solve(city, *trip, k=1, avoid=whole_road(city, edge)).routes]
        assert kspwlo.bottlenecks(city, *trip) == expected
        total += len(expected)
    assert total > 8


def test_bottlenecks_of_no_route_or_in_no_time_are_an_error(paper):
    with pytest.raises(KspwloError, match="No route leads"):
        kspwlo.bottlenecks(network_of("t>s 1"), "s", "t")
    with pytest.raises(KspwloError, match="time limit"):
        kspwlo.bottlenecks(paper, "s", "t", time_limit=0)


@pytest.mark.parametrize("k", [1, 3, 5, 9])
def test_least_overlap_finds_the_first_theta_that_gives_k_routes(paper, k):
    least = next(n / 100 for n in range(101) if kspwlo.solve(paper, "s", "t", k, n / 100).status == "complete")
    result = kspwlo.least_overlap(paper, "s", "t", k)
    assert (result.theta, result.routes) == (least, kspwlo.solve(paper, "s", "t", k, least).routes)
    assert result.query.time_limit is None


def test_least_overlap_claims_no_more_than_it_found(paper):
    too_many = kspwlo.least_overlap(paper, "s", "t", 30)
    assert (too_many.status, too_many.theta, len(too_many.routes)) == ("exhausted", 1, 24)
    assert kspwlo.least_overlap(paper, "s", "t", time_limit=0).status == "limit"
    assert kspwlo.least_overlap(network_of("t>s 1"), "s", "t").status == "unreachable"
