"""A trip on a real extract, a way to ask for each option on it, and what must hold of any answer."""

import functools
import itertools
import numbers

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import kspwlo
from kspwlo import streets
from kspwlo.search.options import OPTIONS

MODES = ("drive", "bike", "walk")
CENTRE = {"lat": 50.7753, "lon": 6.0839}
METRES = {"drive": 900, "bike": 500, "walk": 300}  # from the centre to the places of a trip


@functools.cache
def aachen(shared, mode):
    return kspwlo.load(shared / "osm/aachen.osm.pbf", mode=mode)


class Outing:
    """Seeded places round the centre, and the plain route between the first two."""

    def __init__(self, network, seed):
        self.network = network
        generator = np.random.default_rng(seed)
        for _ in range(50):
            angles = generator.uniform(0, 2 * np.pi) + np.array([0, 3.1, 1.5, 0.6, 3.7])
            north, east = METRES[network.mode] * np.array([np.sin(angles) / 111_200, np.cos(angles) / 70_400])
            self.places = [
                {"lat": CENTRE["lat"] + y, "lon": CENTRE["lon"] + x} for y, x in zip(north, east, strict=True)
            ]
            nodes = [network.nearest(**place) for place in self.places]
            self.source, self.target, self.stop, self.other_source, self.other_target = nodes
            plain = kspwlo.solve(network, self.source, self.target, k=1)
            if plain.routes and len(set(nodes)) == len(nodes):
                self.route = plain.routes[0]
                return
        raise AssertionError("No trip was found")

    def around(self, share, degrees):
        return self.route.geometry.interpolate(share, normalized=True).buffer(degrees, quad_segs=2)

    def road_at(self, share):
        return streets.whole_road(self.network, self.route.edges[int(share * len(self.route.edges))])

    def ask(self, *features):
        """The arguments of `solve` with these features, or None if one does not apply to this mode."""
        asked = {"source": self.source, "target": self.target}
        for feature in features:
            own = SAMPLES[feature](self) if feature in SAMPLES else {feature: _changed(OPTIONS[feature].default)}
            if own is None:
                return None
            asked |= own
        if asked.get("turn_costs") == "typical":
            asked.setdefault("weight", "travel_time")
        return asked


def _changed(default):
    """So an option that is a switch or a number needs no sample."""
    if isinstance(default, bool):
        return not default
    assert isinstance(default, numbers.Real), "Give the new option a value in SAMPLES."
    return default + 1 if isinstance(default, int) else default * 0.8


def _stop_at_a_sign(outing):
    """Where the plain route passes closest to a banned turn, or else somewhere aside."""
    network = outing.network
    junctions = network.head[[ban[0] for ban in network.forbidden_edges]] if network.forbidden_edges else []
    if not len(junctions):
        return {"via": [outing.stop]}
    gaps = shapely.distance(outing.route.geometry, shapely.points(network.x[junctions], network.y[junctions]))
    return {"via": [network.nodes[junctions[gaps.argmin()]]]}


SAMPLES = {
    "algorithm": lambda _: {"algorithm": "near-exact"},
    "weight": lambda outing: {"weight": "comfort" if "comfort" in outing.network.columns else "travel_time"},
    "avoid": lambda outing: {"avoid": outing.road_at(0.5)},
    "factors": lambda outing: {"factors": dict.fromkeys(outing.road_at(0.3), 4.0)},
    "time_limit": lambda _: {"time_limit": 600.0},
    "similarity": lambda _: {"similarity": kspwlo.Similarity(both_ways=True, near=20, leave=0.1)},
    "max_stretch": lambda _: {"max_stretch": 1.25},
    "turn_costs": lambda _: {"turn_costs": "typical"},
    "via": _stop_at_a_sign,
    "at_most": lambda outing: {"at_most": {"length": 1.5 * outing.route.total("length")}},
    "lorry": lambda outing: {"lorry": {"weight": 40.0}} if outing.network.mode == "drive" else None,
    "areas": lambda outing: {
        "areas": [
            kspwlo.Area(outing.around(0.6, 0.0004), name="Flood"),
            kspwlo.Area(outing.around(0.4, 0.001), 2, "Jam"),
        ]
    },
    # The shapes that a trip can have.
    "several sources": lambda outing: {"source": [outing.source, outing.other_source]},
    "several targets": lambda outing: {"target": [outing.target, outing.other_target]},
    "round trip": lambda outing: {"target": outing.source, "via": [outing.stop]},
    "spots": lambda outing: {
        "source": outing.network.at(**outing.places[0]),
        "target": outing.network.at(**outing.places[1]),
    },
}
FEATURES = list(dict.fromkeys([*OPTIONS, *SAMPLES]))


def assert_lawful(network, asked, result):
    """From the network's own data, without the code that searches."""
    asked = asked | {
        "source": _as_used(asked["source"], result.query.source),
        "target": _as_used(asked["target"], result.query.target),
    }
    for route in result.routes:
        edges = route.edge_ids.tolist()
        legs = _legs(route, asked)
        has_spots = isinstance(route.source, kspwlo.Spot)
        assert not set(route.edges[1:-1] if has_spots else route.edges) & _closed(network, asked)
        assert not any(
            area.factor is None and not area.shape.touches(route.geometry) and area.shape.intersects(route.geometry)
            for area in asked.get("areas", ())
        )
        for column, most in asked.get("at_most", {}).items():
            assert route.total(column) <= most * (1 + 1e-9)
        assert route.stretch <= asked.get("max_stretch", np.inf) * (1 + 1e-9)
        assert route.overlap <= result.theta + 1e-9

        turning_back = set()
        for before, after in itertools.pairwise(legs):
            if network.edge(edges[after.start])[1] == network.edge(edges[before.stop - 1])[0]:
                turning_back.add(after.start)
        inner = [place for place in range(1, len(edges)) if place not in turning_back]
        assert not network.no_through[network.tail[route.edge_ids[inner]]].any()
        if asked.get("turns", True):
            bans = {*network.forbidden_edges, *(network.forbidden_to_lorries if "lorry" in asked else ())}
            for start, size in itertools.product(range(len(edges)), set(map(len, bans))):
                if turning_back.isdisjoint(range(start + 1, start + size)):
                    assert tuple(edges[start : start + size]) not in bans
        if not result.query.last_resort:
            _assert_no_through_traffic(network, asked, route, legs)
    if result.query.last_resort:  # Then no lawful way is left, whatever the limits.
        assert _is_cut_off(network, asked)


def _as_used(asked, used):
    """A spot may have been moved off a closed street."""
    if isinstance(asked, kspwlo.Spot):
        assert used.place == asked.place and (used.is_moved or used == asked)
        return used
    return asked


def _as_list(end):
    return end if isinstance(end, list) else [end]


def _legs(route, asked):
    """The range of edges of each leg."""
    assert route.source in _as_list(asked["source"]) and route.target in _as_list(asked["target"])
    cuts = [0]
    for stop in asked.get("via", ()):
        cuts.append(route.nodes.index(stop, cuts[-1]))
    return [range(start, end) for start, end in itertools.pairwise([*cuts, len(route.edges)]) if start < end]


def _closed(network, asked):
    closed = set(asked.get("avoid", ()))
    for area in asked.get("areas", ()):
        if area.factor is None:
            closed.update(streets.select(network, within=area.shape))
    if "lorry" in asked:
        closed.update(map(network.edge, np.flatnonzero(_barred(network).closed)))
    return closed


@functools.cache
def _barred(network):
    return kspwlo.network.lorry.barred_edges(network, kspwlo.Lorry(weight=40))


def _local_streets(network, asked):
    """For each kind of sign, which edges it closes to through traffic, and the patch of each node."""
    for is_local in (network.local_only, _barred(network).local if "lorry" in asked else None):
        if is_local is not None:
            links = coo_array(
                (np.ones(is_local.sum()), (network.tail[is_local], network.head[is_local])), (network.node_count,) * 2
            )
            yield is_local, connected_components(links, directed=False)[1]


def _ends_of_legs(network, asked):
    terminals = [_as_list(asked["source"]), *([stop] for stop in asked.get("via", ())), _as_list(asked["target"])]
    return [(starts, ends) for starts, ends in itertools.pairwise(terminals) if set(starts).isdisjoint(ends)]


def _patches_at(network, ends, is_local, patch):
    """A spot in mid-street touches only the patch of its own street."""
    nodes = [end for end in ends if not isinstance(end, kspwlo.Spot)]
    for spot in set(ends).difference(nodes):
        if spot.node is not None:
            nodes.append(spot.node)
        elif any(is_local[network.find_edges(edge)].any() for edge in streets.both_ways(network, spot.edge)):
            nodes.append(spot.edge[0])
    return patch[list(map(network.index_of, nodes))]


def _assert_no_through_traffic(network, asked, route, legs):
    for is_local, patch in _local_streets(network, asked):
        for leg, (starts, ends) in zip(legs, _ends_of_legs(network, asked), strict=True):
            own = route.edge_ids[leg.start : leg.stop]
            assert set(patch[network.tail[own[is_local[own]]]]) <= set(
                _patches_at(network, [*starts, *ends], is_local, patch)
            )


def _is_cut_off(network, asked):
    """Whether some leg has no route once the streets that it may not drive through are plainly closed."""
    for starts, ends in _ends_of_legs(network, asked):
        closed = set(_closed(network, asked))
        for is_local, patch in _local_streets(network, asked):
            is_foreign = is_local & ~np.isin(
                patch[network.tail], _patches_at(network, [*starts, *ends], is_local, patch)
            )
            closed.update(map(network.edge, np.flatnonzero(is_foreign)))
        rules = {name: asked[name] for name in ("turns", "lorry") if name in asked}
        if not kspwlo.solve(network, starts, ends, k=1, avoid=closed, **rules).routes:
            return True
    return False
