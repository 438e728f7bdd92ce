"""Every number and claim in the stepper's sentences, against brute force on the edges as they were typed in."""

import math
import random
import re
from collections import Counter
from fractions import Fraction

import networkx as nx
import oracle
import pytest
from hypothesis import given, settings
from random_queries import ORDERS, as_path, queries
from stepper_events import act, line_between

from kspwlo_widgets import Stepper
from kspwlo_widgets.stepper.recording import REPLAYS

N = r"(\d[\d.]*(?<!\.))"
NAME = r"(?:\S+(?: \(way \d+\))?)"
SHARES = rf"shares {N} of route {N}'s {N}: {N}"
CASES = [
    *((name, {}) for name in REPLAYS if name != "esx"),
    *(("esx", {"order": order}) for order in ORDERS),
    *((name, {"bounds": False}) for name in ("onepass", "multipass", "onepass+")),
]
CHECKS = {}


def says(pattern):
    """Registers the check for one kind of sentence. It gets the judge, and the sentence's numbers."""
    return lambda check: CHECKS.setdefault(pattern, check)


class Judge:
    """Follows a replay with a queue and a list of its own. Paths are positions in `graph`, as in the oracle."""

    def __init__(self, graph, source, target, stepper):
        self.graph, self.source, self.target, self.stepper = graph, source, target, stepper
        self.network, self.options = stepper.result.network, stepper.result.query.options
        self.whole_paths = oracle.simple_paths(graph, source, target)
        self.queue, self.taken, self.tried, self.vias, self.rejected, self.seen = [], [], [], {}, [], Counter()

    def follow(self):
        self.routes = []
        for frame in self.stepper.frames[:-1]:
            self.frame = frame
            self.earlier, self.routes = self.routes, list(map(self.typed, self.frame.routes))
            self.path = self.typed(self.frame.path)
            [(pattern, match)] = [(own, m) for own in CHECKS if (m := re.fullmatch(own, self.frame.sentence))] or [
                pytest.fail(f"No check for: {self.frame.sentence}")
            ]
            try:
                CHECKS[pattern](self, *(float(g) if re.fullmatch(N, g or "") else g for g in match.groups()))
            except AssertionError as error:
                raise AssertionError(f"Untrue: {self.frame.sentence}") from error
            self.seen[pattern] += 1
        return self.seen

    def typed(self, edges):
        return as_path(self.graph, map(self.network.edge, edges))

    def cost(self, path):
        return oracle.cost(self.graph, path)

    def nodes(self, path):
        return [self.source, *(self.graph[edge][1] for edge in path)]

    def spelt(self, name):
        """The path among those taken from the queue that `name` spells."""
        nodes = re.sub(r"–\(\d+\)", "", name).split()[0].split("→")
        return [path for path in self.taken if "…" in nodes or list(map(str, self.nodes(path))) == nodes]

    def distance(self, start, end, without=()):
        rest = nx.MultiDiGraph()
        rest.add_nodes_from([start, end])
        rest.add_weighted_edges_from(edge for place, edge in enumerate(self.graph) if place not in without)
        return nx.single_source_dijkstra_path_length(rest, start).get(end, math.inf)

    def key(self, path):
        to_go = self.distance(self.nodes(path)[-1], self.target) if self.options.get("bounds", True) else 0
        return self.cost(path) + to_go

    def completions(self, path):
        return [self.cost(whole) for whole in self.whole_paths if whole[: len(path)] == path]

    def shared(self, path, route):
        return sum(self.graph[edge][2] for edge in path if edge in route)

    def overlap(self, path, route):
        return Fraction(self.shared(path, route)) / self.cost(route) if self.cost(route) else Fraction(0)

    def check_sharing(self, shared, rank, size, overlap, is_within=None):
        route = self.earlier[int(rank) - 1]
        assert (shared, size) == (self.shared(self.path, route), self.cost(route))
        assert overlap == pytest.approx(float(self.overlap(self.path, route)), rel=5e-3)
        if is_within is not None:
            overlaps = [self.overlap(self.path, other) for other in (self.earlier if is_within else [route])]
            assert (max(overlaps) <= self.frame.theta + 1e-9) == is_within

    def marked(self, *kinds):
        return {edge for kind in kinds for edge in self.typed(self.frame.marks[kind])}

    def score(self, edge, order):
        """What ESX ranks an edge by. None where equally short paths leave that open."""
        u, v, weight = self.graph[edge]
        return {"w": weight, "s": abs(self.distance(u, v, without=[edge]) - weight), "p": None}[order[-1]]


@says(rf"{NAME}, of length {N}, is the (shortest path|first candidate)\. It is route 1\.")
def _first(judge, length, what):
    assert length == judge.cost(judge.path) == min(map(judge.cost, judge.whole_paths))
    judge.tried, judge.rejected = [judge.path], []


@says(
    rf"{NAME}, of length {N}, (?:{SHARES} ≤ θ|shares nothing with (?:route 1|any route))\. It (?:is route "
    rf"{N}|joins the queue)\."
)
def _kept(judge, length, shared, rank, size, overlap, number):
    assert length == judge.cost(judge.path)
    if rank:
        judge.check_sharing(shared, rank, size, overlap, is_within=True)
    else:
        assert not any(judge.shared(judge.path, route) for route in judge.earlier)
    if number:
        assert judge.routes[int(number) - 1 :] == [judge.path]
    else:
        judge.queue.append(judge.path)


@says(rf"{NAME}(?:, of length {N},)? {SHARES} > θ, (?:too similar|pruned by Lemma 2)\.")
def _dropped(judge, length, *sharing):
    assert length in (None, judge.cost(judge.path))
    judge.check_sharing(*sharing, is_within=False)
    judge.rejected.append(max(judge.overlap(judge.path, route) for route in judge.routes))


@says(rf"{NAME} is route {N} already\.")
def _repeat(judge, rank):
    assert judge.routes[int(rank) - 1] == judge.path


@says(r"The search starts at (\w+)(?: again, with an empty queue)?\.")
def _start(judge, node):
    assert node == judge.source
    judge.queue, judge.taken = [()], []


@says(
    rf"{NAME} leaves the queue: (?:{N} so far \+ {N} to go = |its length, ){N},? (is the least|ties for the "
    rf"least, and it came first)\."
)
def _take(judge, so_far, to_go, key, rank):
    assert key == judge.key(judge.path) and judge.path == min(judge.queue, key=judge.key)
    assert so_far is None or (so_far, so_far + to_go) == (judge.cost(judge.path), key)
    judge.queue.remove(judge.path)
    judge.taken.append(judge.path)
    assert (key in map(judge.key, judge.queue)) == rank.startswith("ties")


@says(rf"{NAME}, of length {N}, returns to (\w+), yet joins the queue\. Looking for loops is needless: .*")
def _loop(judge, length, node):
    *before, last = judge.nodes(judge.path)
    assert length == judge.cost(judge.path) and node == last and last in before
    judge.queue.append(judge.path)


@says(rf"{NAME} (?:would visit a node twice|visits a node twice|is pruned by Lemma 3: it has a loop, .*)\.")
def _not_simple(judge):
    assert len(set(judge.nodes(judge.path))) <= len(judge.path)


@says(
    rf"{NAME} is pruned by Lemma 3: ({NAME}) got there first, is no longer \({N} ≤ {N}\) and shares no more "
    rf"with any route\."
)
def _dominated(judge, name, shorter, length):
    assert shorter <= length == judge.cost(judge.path)
    assert any(
        judge.cost(other) == shorter
        and other != judge.path
        and judge.nodes(other)[-1] == judge.nodes(judge.path)[-1]
        and all(judge.shared(other, route) <= judge.shared(judge.path, route) for route in judge.routes)
        for other in judge.spelt(name)
        if other == judge.typed(judge.frame.rival)  # the one that is drawn
    )


@says(
    rf"{NAME} (?:leaves the queue\. It is only a beginning: any|turns off at \w+\. Any) path that begins so is "
    rf"at least {N} long\."
)
@says(rf"No completion of {NAME} is shorter than {N}, so it waits again\.")
def _bound(judge, bound):
    assert judge.key(judge.path) <= bound <= min(judge.completions(judge.path), default=math.inf)
    judge.taken.append(judge.path)


@says(rf"The shortest completion of {NAME} is {NAME}, of length {N}\.")
def _completion(judge, length):
    assert length == judge.cost(judge.path) == min(judge.completions(judge.taken[-1]))


@says(rf"{NAME} cannot reach the target without visiting a node twice\.")
def _dead_end(judge):
    assert not judge.completions(judge.path)


@says(rf"{NAME} leaves the queue\. It is whole, and no path left is shorter than its {N}\.")
def _whole(judge, length):
    left = [path for path in judge.whole_paths if path not in judge.routes]
    assert length == judge.cost(judge.path) <= min(map(judge.cost, left), default=math.inf)


@says(rf"{NAME}, of length {N}, is the next shortest\. It {SHARES}, which plays no part here\. It is route {N}\.")
def _next_shortest(judge, length, shared, rank, size, overlap, number):
    assert length == judge.cost(judge.path) == sorted(map(judge.cost, judge.whole_paths))[int(number) - 1]
    judge.check_sharing(shared, rank, size, overlap)


@says(rf"{NAME}, of length {N}, is the shortest path not yet tried\.")
def _listed(judge, length):
    assert judge.path not in judge.tried
    assert length == judge.cost(judge.path) == sorted(map(judge.cost, judge.whole_paths))[len(judge.tried)]
    judge.tried.append(judge.path)


@says(rf"This tree holds the shortest path (from|to) \w+ for {N} other nodes?\. .*")
def _tree(judge, way, count):
    edges = [judge.graph[edge] for edge in judge.marked(f"{way}-{'source' if way == 'from' else 'target'}")]
    assert len(edges) == count
    for u, v, weight in edges:
        if way == "from":
            assert judge.distance(judge.source, u) + weight == judge.distance(judge.source, v)
        else:
            assert weight + judge.distance(v, judge.target) == judge.distance(u, judge.target)


@says(rf"Via (\w+): {N} from the source in one tree, and {N} to the target in the other, make {N}\.")
def _via(judge, node, there, onward, length):
    assert (there, onward) == (judge.distance(judge.source, node), judge.distance(node, judge.target))
    assert length == there + onward == judge.cost(judge.path) >= max(map(judge.cost, judge.vias.values()), default=0)
    judge.vias[node] = judge.path


@says(rf"{NAME} is (?:route 1|the path via (\w+)) again, so it is nothing new\.")
def _same_via(judge, node):
    assert judge.path == (judge.routes[0] if node is None else judge.vias[node])


@says(
    rf"Remove {NAME}: (?:of the edges left on route {N}, it has|on route {N} it ties with (.+) for) the "
    rf"(least|greatest) [a-z ]+, (inf|[\d.]+?)(?:, and comes first)?\.( The current path does not use it\.)?"
)
def _remove(judge, alone, tied, rivals, extreme, score, is_aside):
    edge, order = judge.typed(judge.frame.marks["removed"])[-1], judge.options["order"]
    assert bool(is_aside) == (edge not in judge.path) and (extreme == "least") == order.startswith("min")
    gone = judge.marked("removed", "protected") - {edge}
    left = [other for other in judge.routes[int(alone or tied) - 1] if other not in gone]
    if judge.score(edge, order) is None:
        return
    scores = [judge.score(other, order) for other in left]
    assert float(score) == (min if extreme == "least" else max)(scores) and left[scores.index(float(score))] == edge
    others = re.fullmatch(r"(\d+) others", rivals or "")
    assert scores.count(float(score)) - 1 == (int(others[1]) if others else bool(rivals))


@says(rf"{NAME}, of length {N}, is now the shortest path\.")
def _now_shortest(judge, length):
    assert length == judge.cost(judge.path) == judge.distance(judge.source, judge.target, judge.marked("removed"))


@says(rf"Without {NAME} the target is cut off, so it is put back for good\.")
def _protect(judge):
    without = {*judge.marked("removed"), judge.typed(judge.frame.marks["protected"])[-1]}
    assert judge.distance(judge.source, judge.target, without) == math.inf


@says(rf"(?:The heuristic fell short\. Its|The) candidates, {N} in all, are sorted by length\.")
def _pool(judge, count):
    assert count == len(judge.whole_paths) if judge.stepper.algorithm == "complete" else count <= len(judge.whole_paths)


@says(rf"That gave {N} of {N} routes\. Nothing changes until θ reaches {N}, the overlap of {NAME}\. So θ jumps .*")
def _raise(judge, found, k, theta):
    assert (found, k) == (len(judge.earlier), judge.stepper.result.query.k)
    assert judge.frame.theta == pytest.approx(float(min(judge.rejected))) == pytest.approx(theta, rel=5e-3)


@says(r"(SVP\+|ESX|Complete_kSPwLO) finds enough routes by itself, so θ stays\. .*")
def _no_need(judge, _):
    assert len(judge.stepper.result.routes) == judge.stepper.result.query.k


def follow(graph, source, target, k, theta, algorithm, options):
    """Nodes get names that no number can be taken for."""
    graph = [(f"v{u}", f"v{v}", weight) for u, v, weight in graph]
    places = {node: (place, place**2) for place, node in enumerate(sorted({end for edge in graph for end in edge[:2]}))}
    trip = f"v{source}", f"v{target}"
    stepper = Stepper(graph, *trip, k, float(theta), algorithm=algorithm, positions=places, **options)
    try:
        return Judge(graph, *trip, stepper).follow()
    finally:
        stepper.close()


def test_on_the_papers_example(paper):
    graph = [(*paper.edge(edge)[:2], int(weight)) for edge, weight in enumerate(paper.columns[paper.weight])]
    seen = sum(
        (follow(graph, "s", "t", k, theta, *case) for case in CASES for k, theta in [(3, 0.5), (6, 0.3)]), Counter()
    )
    assert len(seen) >= len(CHECKS) - 2


@pytest.mark.slow
@settings(max_examples=15)
@given(queries())
def test_on_any_small_graph(query):
    graph, k, theta = query
    for case in CASES:
        follow(graph, 0, 1, k, theta, *case)


@pytest.mark.parametrize("seed", range(4))
def test_on_a_graph_that_is_edited_again_and_again(seed):
    """The judge's own list of edges follows each click, so it also sees an edit that changes the wrong thing."""
    chance = random.Random(seed)
    graph = [("s", "a", 1), ("s", "b", 4), ("a", "b", 2), ("a", "t", 6), ("b", "t", 3), ("s", "t", 9)]
    stepper = Stepper(graph, "s", "t")
    for turn, (algorithm, options) in enumerate(CASES):
        nodes, edge = stepper.network.nodes, chance.choice(graph)
        free = [(u, v) for u in nodes for v in nodes if u != v and not any({u, v} == {*own[:2]} for own in graph)]
        weight = chance.randint(1, 9)
        if turn % 6 == 0:
            act(stepper, "click-board", x=-100 * (turn + 1), y=0, is_double=True)
            assert len(stepper.network.nodes) == len(nodes) + 1
        elif turn % 6 == 5 and edge[:2] != ("s", "t"):
            act(stepper, "click-edge", line_between(stepper, *edge[:2]))
            act(stepper, "remove")
            graph.remove(edge)
        elif turn % 6 != 3 and free:
            ends = chance.choice(free)
            act(stepper, "tool", "edge")
            for end in ends:
                act(stepper, "click-node", nodes.index(end))
            act(stepper, "weight", form={"weight": str(weight)})
            graph.append((*ends, weight))
        else:
            act(stepper, "click-edge", line_between(stepper, *edge[:2]))
            act(stepper, "weight", form={"weight": str(weight)})
            graph[graph.index(edge)] = (*edge[:2], weight)
        stepper.update(algorithm=algorithm, k=chance.randint(2, 4), **{"bounds": True} | options)
        assert Judge(graph, "s", "t", stepper).follow()
    stepper.close()


def test_a_search_with_bounds_opens_with_the_whole_way_to_go(paper):
    assert Stepper(paper, "s", "t").frames[2].sentence == "s leaves the queue: 0 so far + 8 to go = 8 is the least."


def test_esx_admits_a_tie(paper):
    told = [frame.sentence for frame in Stepper(paper, "s", "t", algorithm="esx").frames]
    assert "Remove s→n3: on route 1 it ties with n3→n5 for the least length, 3, and comes first." in told


def test_esx_counts_the_local_shortest_paths():
    # Both ways in and both ways out of a→b cross it, but only two paths cross b→t.
    edges = [("s", "a", 1), ("x", "a", 1), ("a", "b", 1), ("b", "t", 1), ("b", "y", 1), ("s", "t", 9)]
    told = Stepper(edges, "s", "t", 2, algorithm="esx", order="maxp").frames[1].sentence
    assert told == "Remove a→b: of the edges left on route 1, it has the greatest number of local shortest paths, 4."


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["multipass", "svp+", "k-shortest"])
def test_in_a_city_a_name_means_one_thing(gothenburg, algorithm):
    trip = gothenburg.nearest(lat=57.7054, lon=11.9598), gothenburg.nearest(lat=57.7019, lon=11.9507)
    stepper = Stepper(gothenburg, *trip, 5, algorithm=algorithm)
    words, frames = stepper._recording.words, stepper.frames
    paths, nodes = {frame.path for frame in frames}, {frame.node for frame in frames} - {-1}
    assert len(set(map(words.path, paths))) == len(paths) > 5 and len(set(map(words.node, nodes))) == len(nodes) > 5
    for frame in frames:
        if frame.line == "take":
            end = gothenburg.head[frame.path[-1]] if frame.path else words.source
            assert frame.sentence.split(" leaves")[0].split(" (way")[0].split("→")[-1].startswith(words.node(end))
    stepper.close()


def test_the_heading_follows_theta_and_the_button_stops_where_it_is_raised(paper):
    stepper, raised = Stepper(paper, "s", "t", 5, 0.3, algorithm="complete"), []
    while stepper.frame is not stepper.frames[-1]:
        stepper.next_route()
        if stepper.frame.line == "raise":
            raised += re.findall(r"k = 5, θ = ([\d.]+)", stepper._heading.html)
    assert raised == ["0.364", "0.375"]


def test_long_names_stay_in_the_picture_and_apart():
    first, second = "Central Station, north entrance", "Central Station, north exit"
    stepper = Stepper(
        [(first, "a", 1), ("a", second, 1)], first, second, positions={first: (0, 0), "a": (1, 1), second: (2, 0)}
    )
    picture = stepper._sketch.html
    left, _, width, _ = map(float, re.search(r'viewBox="([^"]+)"', picture)[1].split())
    boxes = re.findall(r'translate\((\S+) \S+"[^>]*><rect x="(\S+)"[^>]*></rect>(.+?)</g>', picture)
    assert len({name for *_, name in boxes}) == 3
    assert all(left <= float(x) + float(start) and float(x) - float(start) <= left + width for x, start, _ in boxes)


def test_bsl_is_told_without_bounds(paper):
    stepper = Stepper(paper, "s", "t", algorithm="bsl")
    newest_rows = [frame.table.rows[-1].cells for frame in stepper.frames if frame.finds_route]
    assert [(length, outcome) for _, length, _, outcome in newest_rows] == [
        ("8", "route 1"),
        ("10", "route 2"),
        ("11", "route 3"),
    ]
    assert [frame.sentence.partition(",")[0] for frame in stepper.frames].count("s→n3→n5→t") == 1
    assert not re.search("at least|to go|queue", " ".join(frame.sentence for frame in stepper.frames))
