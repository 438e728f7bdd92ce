"""No route in a real extract makes a forbidden turn, passes a solid barrier, or goes where a sign forbids.

The judge reads the extract itself and sees only a route's line. It shares no code with the reader.
"""

import math
import random
import re
from collections import Counter, defaultdict
from itertools import compress, pairwise

import networkx as nx
import osmium
import pytest

import kspwlo
from kspwlo.network.connectivity import main_component
from kspwlo.search.registry import ALGORITHMS
from kspwlo.trips import random_trips

TRIPS = 200
SOLID = {"bollard", "block", "jersey_barrier", "planter", "wall", "fence", "chain", "cycle_barrier", "bus_trap", "log"}
CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
LORRY_KEYS = ("hgv", "goods", "motor_vehicle", "vehicle", "access")
# Of the five axles of a lorry of 40 t, one carries at least 8 t.
LORRY_SIZES = {"maxweight": 40, "maxheight": 4, "maxwidth": 2.55, "maxlength": 16.5, "maxaxleload": 8}
LOCAL = ("destination", "delivery", "customers", "residents")
NOT_FOR_CARS = {"footway", "path", "cycleway", "steps", "pedestrian", "track", "service", "construction", "platform"}


class WorkLimit:
    """Stops a slow algorithm after the same few calls of its kernel on any machine, with the routes that it has."""

    def __init__(self, calls):
        self.calls_left = calls

    def is_set(self):
        self.calls_left -= 1
        return self.calls_left < 0


def car_access(tags):
    return next((tags[key] for key in CAR_KEYS if key in tags), None)


def turn_rule(tags, lorry):
    """Every condition in these extracts is an hour of the day, or a weight that the lorry exceeds."""
    vehicle = "hgv" if lorry else "motorcar"
    if vehicle in {word.strip() for word in tags.get("except", "").split(";")}:
        return ""
    keys = [f"restriction:{vehicle}", f"restriction:{vehicle}:conditional"]
    if tags.get("type") in ("restriction", f"restriction:{vehicle}"):
        keys += ["restriction", "restriction:conditional"]
    return next((tags[key] for key in keys if key in tags), "")


def sign_on(tags, direction, lorry):
    """ "closed", "local" or "" for a car, or for a lorry of 40 t. It knows only these extracts' conditions."""

    def tag(key, ending=""):
        return tags.get(f"{key}:{direction}{ending}", tags.get(key + ending, ""))

    if direction == "backward" and tags.get("oneway:conditional", "").startswith("yes"):
        return "closed"
    if lorry and any(amount(tag(key)) < size for key, size in LORRY_SIZES.items()):
        return "closed"
    signs = {""}
    for keys in (CAR_KEYS, LORRY_KEYS) if lorry else (CAR_KEYS,):
        for key in keys:
            if tag(key, ":conditional").partition("@")[0].strip() in ("no", *LOCAL) or tag(key) in LOCAL:
                signs.add("local")
            if tag(key) in ("no", "private"):
                return "closed"
            if tag(key):
                break
    return max(signs)


def amount(limit):
    """In metres or tonnes. It fails on a spelling that it does not know."""
    if limit in ("", "none", "default"):
        return math.inf
    if feet := re.fullmatch(r"""(\d+)['"](\d+)['"]""", limit):
        return 0.3048 * int(feet[1]) + 0.0254 * int(feet[2])
    return float({"below_default": "3.9", "190": "1.9"}.get(limit, limit).rstrip(" mt").replace(",", "."))


class Judge:
    """Nodes are known by their (longitude, latitude), and a turn by the nodes before, on and after its via."""

    def __init__(self, path, lorry=False):
        self.solid, self.gates, self.bans = set(), set(), defaultdict(list)
        self.steps = defaultdict(set)
        places, ways = {}, {}
        for item in osmium.FileProcessor(str(path)):
            if item.is_node():
                places[item.id] = (item.lon, item.lat)
                admitted = ("yes", "designated", "permissive", "destination")
                if item.tags.get("barrier") in SOLID and car_access(item.tags) not in admitted:
                    self.solid.add(places[item.id])
                elif "barrier" in item.tags and sign_on(dict(item.tags), "forward", lorry) == "local":
                    self.gates.add(places[item.id])
            elif item.is_way() and "highway" in item.tags and len(item.nodes) > 1:
                nodes, tags = [places.get(node.ref, node.ref) for node in item.nodes], dict(item.tags)
                ways[item.id] = nodes, tags
                if tags["highway"] not in NOT_FOR_CARS:
                    self.steps[sign_on(tags, "forward", lorry)].update(pairwise(nodes))
                    self.steps[sign_on(tags, "backward", lorry)].update(pairwise(nodes[::-1]))
            elif item.is_relation():
                self._learn(item, turn_rule(dict(item.tags), lorry), places, ways)
        # A line cannot tell two nodes at one place apart, and Milan has a junction on top of another way's barrier.
        self.solid -= {place for place, nodes in Counter(places.values()).items() if nodes > 1}
        # Nor two ways that lie on top of one another.
        self.closed = self.steps["closed"] - self.steps[""] - self.steps["local"]
        self.local = self.steps["local"] - self.steps[""]

    def _learn(self, relation, rule, places, ways):
        roles = defaultdict(list)
        for member in relation.members:
            if member.type == "w" and member.ref in ways:
                roles[member.role].append(ways[member.ref])
            elif member.type == "n" and member.role == "via" and member.ref in places:
                roles["via"].append(([places[member.ref]], {}))
        for source in (line for nodes, _ in roles["from"] for line in (nodes, nodes[::-1])):
            approach = extended(source[-2:], [nodes for nodes, _ in roles["via"]])
            onward = {node for way in roles["to"] for node in drivable_from(approach[-1], *way)} if approach else ()
            if onward and rule.startswith(("no_", "only_")):
                self.bans[tuple(approach[:2])].append((approach, rule.startswith("only_"), onward))

    def offences(self, route, stops=()):
        """`stops` are places. A route may always turn back at one."""
        line = list(route.geometry.coords)
        turning_back = {at for at in range(1, len(line) - 1) if line[at] in stops and line[at - 1] == line[at + 1]}
        found = ["barrier" for at in range(1, len(line) - 1) if line[at] in self.solid and at not in turning_back]
        for at, step in enumerate(pairwise(line)):
            if step in self.closed:
                found.append("closed")
            for approach, only, onward in self.bans.get(step, ()):
                after = at + len(approach)
                is_made = after < len(line) and line[at:after] == approach and (line[after] in onward) != only
                if is_made and after - 1 not in turning_back:
                    found.append("turn")
        return found

    def patches(self, city):
        """The steps that take no through traffic, each with the junctions of its connected patch of such streets."""
        streets = nx.MultiGraph()
        for line in city.shapes.to_lines():
            places = list(line.coords)
            if not (self.steps["local"].isdisjoint(pairwise(places)) and self.gates.isdisjoint(places)):
                streets.add_edge(places[0], places[-1], steps=self.local.intersection(pairwise(places)))
        return {
            step: junctions
            for junctions in nx.connected_components(streets)
            for _, _, steps in streets.edges(junctions, data="steps")
            for step in steps
        }


def extended(line, pieces):
    """The line, continued through all the pieces; None if there are none or they do not follow on."""
    for piece in pieces:
        rest = [other for other in pieces if other is not piece]
        for nodes in (piece, piece[::-1]):
            if nodes[0] == line[-1]:
                return extended(line + nodes[1:], rest) if rest else line + nodes[1:]
    return None


def drivable_from(node, nodes, tags):
    """The next node on a way that ends at `node`, if a car may enter it there."""
    if tags["highway"] == "construction" or car_access(tags) in ("no", "private"):
        return []
    along = [nodes[1]] * (nodes[0] == node and tags.get("oneway") != "-1")
    return along + [nodes[-2]] * (nodes[-1] == node and tags.get("oneway") != "yes")


@pytest.mark.parametrize("name", ["aachen", "malta", "milan", "portland"])
def test_every_algorithm_obeys_the_signs_of_a_real_city(shared, name):
    extract = shared / f"osm/{name}.osm.pbf"
    judge, city = Judge(extract), kspwlo.load(extract)
    assert judge.solid and judge.bans
    alternatives, without_turns = Counter(), Counter()
    # These call a kernel for every path, so they get more calls, on fewer trips.
    in_python = [name for name, algorithm in ALGORITHMS.items() if algorithm.module.startswith("rivals.")]
    for place, trip in enumerate(random_trips(city, TRIPS)):
        distinct = {}
        for algorithm in [name for name in ALGORITHMS if name not in in_python or place < TRIPS // 20]:
            limit = WorkLimit(300 if algorithm in in_python else 5)
            routes = kspwlo.solve(city, *trip, weight="travel_time", algorithm=algorithm, cancel=limit).routes
            alternatives[algorithm] += len(routes[1:])
            distinct |= {route.edge_ids.tobytes(): (algorithm, route) for route in routes}
        assert distinct
        for algorithm, route in distinct.values():
            assert judge.offences(route) == [], (algorithm, trip)
        [shortest] = kspwlo.solve(city, *trip, k=1, weight="travel_time", turns=False).routes
        without_turns.update(judge.offences(shortest))
    assert without_turns["turn"] > 0 and without_turns["barrier"] == 0
    assert [algorithm for algorithm in ALGORITHMS if not alternatives[algorithm]] == []


def places_of(city, nodes):
    return [(city.x[city.index_of(node)], city.y[city.index_of(node)]) for node in nodes]


def trips_near_signs(city, judge, patches):
    """Random trips, and as many that end on a street without through traffic. Each has a stop at a sign."""
    nodes = list(compress(city.nodes, main_component(city)))
    node_at = dict(zip(places_of(city, nodes), nodes, strict=True))
    turns = {approach[-1] for bans in judge.bans.values() for approach, _, _ in bans}
    signs = [sorted(node_at.keys() & places) for places in (turns, judge.solid, set().union(*patches.values()))]
    signs = [places for places in signs if places]
    draw = random.Random(1)
    for number, (source, target) in enumerate(random_trips(city, TRIPS // 2)):
        stop = node_at[draw.choice(draw.choice(signs))]
        end = node_at[draw.choice(signs[-1])] if number % 2 else target
        if len({source, stop, end}) == 3:
            yield source, stop, end


def has_way_round(city, judge, patches, trip):
    """Whether the trip can be made without entering a patch that none of its nodes is on."""
    ends = places_of(city, trip)
    streets = nx.DiGraph()
    streets.add_nodes_from(ends)
    for line in city.shapes.to_lines():
        places = list(line.coords)
        is_barred = any(
            step in judge.closed or (step in patches and patches[step].isdisjoint(ends)) for step in pairwise(places)
        )
        if not is_barred and (places[0] not in judge.solid or places[0] in ends):
            streets.add_edge(places[0], places[-1])
    return all(nx.has_path(streets, start, end) for start, end in pairwise(ends))


@pytest.mark.slow
@pytest.mark.parametrize("lorry", [None, {"weight": 40}], ids=["car", "lorry"])
@pytest.mark.parametrize("name", ["aachen", "malta", "milan", "portland"])
def test_stops_and_limits_break_no_sign(shared, name, lorry):
    extract = shared / f"osm/{name}.osm.pbf"
    judge, city = Judge(extract, lorry=bool(lorry)), kspwlo.load(extract)
    patches = judge.patches(city)
    judged = Counter()

    def offences(route, source, target, via=()):
        ends = places_of(city, [source, target, *via])
        steps = pairwise(route.geometry.coords)
        through = ["through" for step in steps if step in patches and patches[step].isdisjoint(ends)]
        if through and not has_way_round(city, judge, patches, [source, *via, target]):
            through = []
        return judge.offences(route, stops=ends[2:]) + through

    def obeying_routes(kind, source, target, via=(), **options):
        options |= {"via": via, "lorry": lorry, "weight": "travel_time", "cancel": WorkLimit(20)}
        routes = kspwlo.solve(city, source, target, **options).routes
        for route in routes:
            assert offences(route, source, target, via) == [], (source, target, options)
        judged[kind] += len(routes)
        return routes

    for source, stop, target in trips_near_signs(city, judge, patches):
        obeying_routes("with a stop", source, target, via=[stop])
        for route in obeying_routes("plain", source, target)[:1]:
            # A limit that the quickest route just misses tempts the search to cut through.
            obeying_routes("within a limit", source, target, at_most={"length": 0.99 * route.total("length")})
        if lorry:
            for route in kspwlo.solve(city, source, target, k=1, weight="travel_time").routes:
                judged["a car's route that is unfit"] += bool(offences(route, source, target))
    assert min(judged["plain"], judged["with a stop"]) > TRIPS // 4 and judged["within a limit"], judged
    if lorry and name in ("aachen", "milan"):
        assert judged["a car's route that is unfit"]
