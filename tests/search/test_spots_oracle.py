"""A trip between spots has the routes of the same trip on a copy of the network that is cut at them."""

import itertools
import pickle
import random

import numpy as np
import pytest
import shapely

import kspwlo
from kspwlo import Area, Network, Similarity, TurnCosts
from kspwlo.network.shapes import Shapes

SIDE = 4
SIMILARITIES = ["paper", "paper", Similarity(both_ways=True), Similarity(near=25, leave=0.2), Similarity(nodes=True)]


def town(chance):
    """A small grid with bent, one-way and local streets, barriers, and bans of two and three edges."""
    places = [
        (100 * x + chance.uniform(-20, 20), 100 * y + chance.uniform(-20, 20)) for x in range(SIDE) for y in range(SIDE)
    ]
    tail, head, lines, is_local = [], [], [], []
    for u, v in itertools.combinations(range(SIDE**2), 2):
        is_neighbour = v - u == SIDE or (v - u == 1 and v % SIDE)
        for _ in range(chance.choices([0, 1, 2], [1, 12, 1])[0] if is_neighbour else 0):
            bend = np.add(np.mean([places[u], places[v]], axis=0), [chance.uniform(-15, 15), chance.uniform(-15, 15)])
            line, local = [places[u], bend, places[v]], chance.random() < 0.06
            for backwards in chance.choices([[False], [True], [False, True]], [1, 1, 6])[0]:
                tail.append(v if backwards else u)
                head.append(u if backwards else v)
                lines.append(shapely.LineString(line[::-1] if backwards else line))
                is_local.append(local)
    bans = []
    for _ in range(chance.choice([0, 6, 14])):
        ban = [chance.randrange(len(tail))]
        for _ in range(chance.choice([1, 1, 2])):
            ban += chance.sample([edge for edge in range(len(tail)) if tail[edge] == head[ban[-1]]] or [None], 1)
            if ban[-1] is None:
                break
        else:
            bans.append(ban)
    length = shapely.length(lines)
    x, y = zip(*places, strict=True)
    return Network(
        range(SIDE**2), tail, head, {"length": length, "time": length * [chance.uniform(1, 3) for _ in tail]},
        text={"label": list(map(str, range(len(tail))))}, x=x, y=y, shapes=Shapes.from_lines(np.array(lines)),
        forbidden_edges=bans, local_only=is_local, no_through=[chance.random() < 0.03 for _ in places], mode="drive",
    )  # fmt: skip


def places_with_traps(network, chance, count):
    """Often on one street or its neighbour, on the middle edge of a ban, or at a junction."""
    lines = network.shapes.to_lines()
    via_ways = [ban[1] for ban in network.forbidden_edges] or [0]
    edges = []
    for _ in range(count):
        edges.append(chance.choice([chance.randrange(len(lines))] * 3 + [chance.choice(via_ways), *edges[-2:]]))
    shares = [chance.choice([0, *(chance.uniform(0.05, 0.95) for _ in range(9))]) for _ in edges]
    points = shapely.line_interpolate_point(lines[edges], shares, normalized=True)
    return {"x": shapely.get_x(points), "y": shapely.get_y(points)}


def random_options(network, chance, spots):
    options = {"k": chance.randint(1, 4), "theta": chance.choice([0.3, 0.6, 0.9, 1])}
    options["similarity"] = chance.choice(SIMILARITIES)
    own_edges = [network.find_edges(spot.edge)[0] for spot in spots]
    anywhere = [chance.randrange(network.edge_count) for _ in range(3)]
    far_end = network.shapes.line(chance.choice(own_edges))[chance.choice([0, -1])]
    box = shapely.Point(far_end).buffer(chance.uniform(1, 4))
    choices = {
        "weight": "time",
        "turns": False,
        "turn_costs": TurnCosts(right=5, left=40, back=chance.choice([0, 90])),
        "max_stretch": 1.4,
        "at_most": {"length": chance.uniform(300, 900)},
        "areas": [Area(box, chance.choice([None, 3]))],
        "avoid": [edge for edge in anywhere if edge not in own_edges],
        "factors": dict.fromkeys([*anywhere, own_edges[0]], 2.5),
    }
    return options | {name: value for name, value in choices.items() if chance.random() < 0.25}


def named_in(network, whole, options):
    """With the edges of `avoid` and `factors`, which are numbers in the whole network, as all their pieces."""

    def pieces(edge):
        return map(network.edge, np.flatnonzero(network.text["label"] == whole.text["label"][edge]))

    avoid = [piece for edge in options.get("avoid", ()) for piece in pieces(edge)]
    factors = {piece: factor for edge, factor in options.get("factors", {}).items() for piece in pieces(edge)}
    return options | {"avoid": avoid, "factors": factors}


def as_trip(ends, shape):
    sources, stops = shape
    return {"source": ends[:sources], "via": ends[sources : sources + stops], "target": ends[sources + stops :]}


def answer(network, **asked):
    try:
        return kspwlo.solve(network, **asked)
    except kspwlo.KspwloError as error:
        assert error.reason.kind == "unreachable-stop"
        return None


def case(seed):
    chance = random.Random(seed)
    network = town(chance)
    shape = chance.choice([1, 1, 1, 2]), chance.choice([0, 0, 0, 1, 2])
    places = places_with_traps(network, chance, sum(shape) + chance.choice([1, 1, 1, 3]))
    spots = network.at(**places)
    options = random_options(network, chance, spots)
    cut, nodes = network.with_nodes_at(**places)
    asked = as_trip(spots, shape) | named_in(network, network, options)
    return network, asked, cut, as_trip(nodes, shape) | named_in(cut, network, options)


def is_moved(query):
    """Such a place is not where the copy was cut."""
    ends = [*query.sources, *query.via, *query.targets]
    return bool(query.trip.stranded) or any(end.is_moved for end in ends)


@pytest.mark.parametrize("first_seed", range(0, 1200, 300))
def test_the_routes_are_those_of_a_cut_copy(first_seed):
    compared = 0
    for seed in range(first_seed, first_seed + 300):
        network, asked, cut, on_the_copy = case(seed)
        result, expected = answer(network, **asked), answer(cut, **on_the_copy)
        if result and is_moved(result.query):
            continue
        assert (result.costs if result else []) == pytest.approx(expected.costs if expected else []), seed
        if not result or not result.routes:
            continue
        compared += len(result.routes)
        assert result.status == expected.status, seed
        assert result.overlap == pytest.approx(expected.overlap), seed
        for route, other in zip(result.routes, expected.routes, strict=True):
            assert route.geometry.hausdorff_distance(other.geometry) < 1e-6, seed
            assert route.geometry.length == pytest.approx(route.total("length")) == other.total("length"), seed
            assert (route.turn_cost, route.path_size) == pytest.approx((other.turn_cost, other.path_size)), seed
            assert [network.find_edges(edge) for edge in route.edges] == [[edge] for edge in route.edge_ids], seed
    assert compared > 300


@pytest.mark.parametrize("algorithm", list(kspwlo.ALGORITHMS))
def test_every_algorithm_gives_routes_that_the_copy_accepts(algorithm):
    judged = 0
    for seed in range(2000, 2040):
        network, asked, cut, on_the_copy = case(seed)
        result, expected = (
            answer(*own[:1], **own[1], algorithm=algorithm) for own in [(network, asked), (cut, on_the_copy)]
        )
        if not result or not result.routes or is_moved(result.query):
            continue
        assert result.costs[0] == pytest.approx(expected.costs[0]), seed
        if kspwlo.ALGORITHMS[algorithm].is_exact:
            assert result.costs == pytest.approx(expected.costs), seed
        for route in result.routes:
            assert route.overlap <= result.theta + 1e-9, seed
            assert result.judge(route).reason.kind == "is-route", seed
            judged += 1
    assert judged > 20


def test_what_takes_further_searches_agrees_with_the_copy():
    compared, as_the_copy = 0, []
    for seed in range(3000, 3200):
        network, asked, cut, on_the_copy = case(seed)
        result, expected = answer(network, **asked), answer(cut, **on_the_copy)
        if not result or is_moved(result.query):
            continue
        assert result.reason.kind == expected.reason.kind, seed
        if not result.routes or result.query.trip.is_empty:
            continue
        compared += 1
        labels = {cut.text["label"][cut.find_edges(edge)[0]] for edge in kspwlo.bottlenecks(cut, **on_the_copy)}
        assert {
            network.text["label"][network.find_edges(edge)[0]] for edge in kspwlo.bottlenecks(network, **asked)
        } == labels, seed
        for route, other in zip(result.routes, expected.routes, strict=True):
            # The copy offers shortcuts by way of the trip's own spots, even by turning round there.
            assert route.local_optimality >= other.local_optimality - 1e-9 or result.query.via, seed
            as_the_copy.append(route.local_optimality == pytest.approx(other.local_optimality))
        assert kspwlo.select(result, result.query.k, result.theta).routes == result.routes, seed
        assert pickle.loads(pickle.dumps(result)).routes == result.routes, seed
    assert compared > 100 and np.mean(as_the_copy) > 0.9


def test_a_path_of_whole_edges_is_judged_as_far_as_the_trip_runs():
    judged = 0
    for seed in range(4000, 4400):
        network, asked, _, _ = case(seed)
        result = answer(network, **asked)
        if result and len(result.query.sources) == len(result.query.targets) == 1:
            for route in result.routes:
                assert result.judge(route.edges).route == route, seed
                judged += 1
    assert judged > 200


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("name", ["helsinki-drive", "helsinki"])
def test_a_real_city_agrees_with_its_copy(name, real):
    city, chance = kspwlo.load(name), np.random.default_rng(5)
    options = (
        {"weight": "travel_time", "turn_costs": "typical", "similarity": "natural"} if real else {"similarity": "paper"}
    )
    found = 0
    for count in [2, 2, 3] * 8:
        near = chance.integers(city.node_count, size=count)
        places = {
            "lat": city.y[near] + chance.normal(0, 3e-4, count),
            "lon": city.x[near] + chance.normal(0, 6e-4, count),
        }
        cut, nodes = city.with_nodes_at(**places)
        result = answer(city, **as_trip(city.at(**places), (1, count - 2)), k=2, **options)
        expected = answer(cut, **as_trip(nodes, (1, count - 2)), k=2, **options)
        assert result.costs == pytest.approx(expected.costs)
        found += len(result.routes)
    assert found > 20
