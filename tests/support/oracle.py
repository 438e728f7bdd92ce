"""The problem by brute force, in exact fractions. It shares no code with the library.

A graph is a list of (u, v, weight), and a path is a tuple of positions in that list.
"""

import itertools
from fractions import Fraction


def simple_paths(graph, node, target, visited=()):
    if node == target:
        return [()]
    visited = (*visited, node)
    return [
        (edge, *rest)
        for edge, (u, v, _) in enumerate(graph)
        if u == node and v not in visited
        for rest in simple_paths(graph, v, target, visited)
    ]


def cost(graph, path):
    return sum(Fraction(graph[edge][2]) for edge in path)


def similarity(graph, one, other):
    shorter = min(cost(graph, one), cost(graph, other))
    return cost(graph, set(one) & set(other)) / shorter if shorter else Fraction(0)


def alternatives(graph, paths, routes, theta):
    return [
        path for path in paths if all(path != route and similarity(graph, path, route) <= theta for route in routes)
    ]


def greedy(graph, candidates, k, theta):
    routes = []
    for path in candidates:
        if len(routes) < k and alternatives(graph, [path], routes, theta):
            routes.append(path)
    return routes


def general_similarity(graph, earlier, later, sizes=None, both_ways=False, zones=None, leave=0):
    """`sizes` stand in for the weights. Edges are near each other if they have the same number in `zones`."""
    sizes = sizes or [weight for _, _, weight in graph]
    whole = sum(Fraction(sizes[edge]) for edge in earlier)
    nodes = {node for edge in earlier for node in graph[edge][:2]}
    charged = 0
    for edge in later:
        u, v, _ = graph[edge]
        runs_back = both_ways and any(graph[own][:2] == (v, u) for own in earlier)
        is_near = zones and any(zones[own] == zones[edge] for own in earlier)
        if edge in earlier or runs_back or is_near:
            charged += sizes[edge]
        if edge not in earlier and u in nodes:
            charged += leave * whole
    return min(max((charged - leave * whole) / whole, 0), 1) if whole else Fraction(0)


def is_legal(path, forbidden):
    return not any(path[start : start + len(own)] == own for own in forbidden for start in range(len(path)))


def turn_cost(path, turn_costs):
    """`turn_costs` maps pairs of edges to their cost."""
    return sum(Fraction(turn_costs.get(turn, 0)) for turn in itertools.pairwise(path))


def legal_routes(graph, source, target, forbidden):
    """Walks with no forbidden sequence of edges, from which no loop can be cut without making one."""
    longest = max(map(len, forbidden), default=1)

    def cuts(path, ending_before):
        nodes = [source, *(graph[edge][1] for edge in path)]
        pairs = ((start, end) for end in range(ending_before) for start in range(end) if nodes[start] == nodes[end])
        return (path[:start] + path[end:] for start, end in pairs)

    def walks(path, node):
        # What follows can no longer make a cut illegal, once it lies a whole sequence back.
        if not is_legal(path, forbidden) or any(
            is_legal(cut, forbidden) for cut in cuts(path, len(path) + 2 - longest)
        ):
            return []
        if node == target:
            return [] if any(is_legal(cut, forbidden) for cut in cuts(path, len(path) + 1)) else [path]
        return [walk for edge, (u, v, _) in enumerate(graph) if u == node for walk in walks((*path, edge), v)]

    return walks((), source)


def trip_routes(graph, sources, stops, targets, forbidden, turn_costs):
    """The routes of a trip, each as a tuple of legs.

    A leg ends where it first reaches its stop. The first passes no source, and the last no target. Forbidden sequences
    and turn costs hold across a stop, but a route may always turn back there, and then starts afresh. No loop within a
    leg can be cut out legally at no higher cost.
    """
    longest = max([2, *map(len, forbidden)])
    ends = [*({stop} for stop in stops), set(targets)]

    def is_allowed(legs):
        runs = [()]
        for leg in filter(None, legs):
            if runs[-1] and graph[leg[0]][:2] == graph[runs[-1][-1]][1::-1]:
                runs.append(())
            runs[-1] += leg
        return all(is_legal(run, forbidden) for run in runs)

    def price(legs):
        path = sum(legs, ())
        return cost(graph, path) + turn_cost(path, turn_costs)

    def can_be_cut(legs, place, ending_before):
        leg = legs[place]
        nodes = [graph[edge][0] for edge in leg[:1]] + [graph[edge][1] for edge in leg]
        pairs = ((start, end) for end in range(ending_before) for start in range(end) if nodes[start] == nodes[end])
        cuts = ((*legs[:place], leg[:start] + leg[end:], *legs[place + 1 :]) for start, end in pairs)
        return any(is_allowed(cut) and price(cut) <= price(legs) for cut in cuts)

    def walks(legs, node):
        place, leg = len(legs) - 1, legs[-1]
        # What follows can no longer change what a cut is worth, once it lies a whole sequence back.
        is_back_at_a_source = place == 0 and leg and node in sources
        if is_back_at_a_source or not is_allowed(legs) or can_be_cut(legs, place, len(leg) + 2 - longest):
            return
        if not leg or node not in ends[place]:
            for edge, (u, v, _) in enumerate(graph):
                if u == node:
                    yield from walks((*legs[:-1], (*leg, edge)), v)
        elif place < len(stops):
            yield from walks((*legs, ()), node)
        elif not any(can_be_cut(legs, each, len(own) + 1) for each, own in enumerate(legs)):
            yield legs

    for source in sources:
        yield from walks(((),), source)


def similarity_by_legs(graph, earlier, later, sources, sizes=None, both_ways=False, zones=None, leave=0, nodes=False):
    """As `general_similarity`, for routes that are tuples of legs. The `sources` count as one node."""
    sizes = sizes or [weight for _, _, weight in graph]
    inner = [{graph[edge][1] for edge in leg[:-1]} - {graph[leg[0]][0]} for leg in earlier]
    whole = sum(map(len, inner)) if nodes else sum(Fraction(sizes[edge]) for leg in earlier for edge in leg)
    charged = Fraction(0)
    for place, (own, other) in enumerate(zip(earlier, later, strict=True)):
        passed = {graph[edge][0] for edge in own} | (set(sources) if place == 0 else set())
        for edge in other:
            u, v, _ = graph[edge]
            runs_back = both_ways and any(graph[its][:2] == (v, u) for its in own)
            is_near = zones and any(zones[its] == zones[edge] for its in own)
            if nodes:
                charged += v in inner[place]
            elif edge in own or runs_back or is_near:
                charged += sizes[edge]
            if edge not in own and u in passed:
                charged += leave * whole
    return min(max((charged - leave * whole) / whole, 0), 1) if whole else Fraction(0)
