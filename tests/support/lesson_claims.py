"""What the lessons' prose says, worked out afresh.

Each function returns phrases that must stand in its lesson, and asserts what the lesson says in words. A number in
the prose that no phrase covers fails `test_notebooks.py`.
"""

import itertools

import geopandas
import shapely
from notation import network_of

import kspwlo
from kspwlo.trace import Step
from kspwlo_notebooks.samples import motorway
from kspwlo_widgets import Stepper


def on_paper(k=3, theta=0.5, **options):
    return kspwlo.solve(kspwlo.load("paper-example"), "s", "t", k, theta, **options)


def listed(result):
    *first, last = (f"{cost:g}" for cost in result.costs)
    return f"{', '.join(first)} and {last}"


def told(network="paper-example", **options):
    return [frame.sentence for frame in Stepper(network, "s", "t", **options).frames]


def in_gothenburg(*places):
    city = kspwlo.load("gothenburg")
    return city, *(city.at(lat=lat, lon=lon) for lat, lon in places)


def alternatives():
    first, second = on_paper(2, algorithm="k-shortest").routes
    assert sum("not yet tried" in text for text in told(algorithm="bsl")) + 1 == 4
    return [
        f"shares {second.overlap * first.cost:g} of the shortest one's {first.cost:g}",
        f"a similarity of {second.overlap}",
        f"the lengths {listed(on_paper())}",
    ]


def exact_search():
    pruned = next(text for text in told(algorithm="onepass", bounds=False) if "pruned" in text)
    plain = told(bounds=False)
    assert any(text.startswith("s→n1→n3 is pruned by Lemma 3: s→n2→n3") for text in plain)
    assert len(told()) < len(plain) / 2
    at_n1 = [text.split() for text in plain if text.startswith(("s→n3→n1 leaves", "s→n1 leaves"))][:2]
    both = kspwlo.compare(*in_gothenburg((57.6894, 11.9629), (57.6762, 11.9162)), algorithms=["onepass", "multipass"])
    assert both["onepass"].counters.labels > 10 * both["multipass"].counters.labels
    return [
        "`{}` {}".format(*pruned.partition(":")[0].split(" ", 1)),
        *(f"`{words[0]}` (length {words[6].rstrip(',')})" for words in at_n1),
        *with_a_longer_last_edge(),
    ]


def with_a_longer_last_edge():
    """The "what if" of Lesson 2 and of the class plan."""
    paper, former = kspwlo.load("paper-example"), on_paper().routes[1]
    weights = paper.columns["weight"].copy()
    changed = [*paper.find_edges(("n5", "t")), *paper.find_edges(("t", "n5"))]
    (before,) = set(weights[changed])
    weights[changed] = 4
    result = Stepper(paper.with_columns(weight=weights), "s", "t", bounds=False).result
    first = result.routes[0]
    shared = weights[list(set(first.edge_ids) & set(former.edge_ids))].sum()
    assert not set(changed) & set(former.edge_ids) and shared / first.cost > 0.5
    assert former.nodes not in [route.nodes for route in result.routes]
    return [
        f"the weight of `n5–t`, and change it from {before:g} to 4",
        f"Route 2, `{'→'.join(former.nodes)}`, does not use that edge",
        f"Route 1 becomes `{'→'.join(first.nodes)}`, and the two share {shared:g} of its {first.cost:g}",
        f"The lengths are now {listed(result)}",
    ]


def why_it_is_hard():
    subsets = (subset for size in range(5) for subset in itertools.combinations([3, 5, 9, 14], size))
    (only,) = (subset for subset in subsets if sum(subset) == 22)
    return [f"{' + '.join(map(str, only))} = {sum(only)}", *price_by_hand(price=0.25, theta=0.5)]


def price_by_hand(price, theta):
    paths = on_paper(4, algorithm="k-shortest").routes
    first = paths[0]
    shared = [first.cost * on_paper(1).judge(path).overlaps[0] for path in paths]
    charged = [path.cost + price * own for path, own in zip(paths, shared, strict=True)]
    least, budget = on_paper(1, factors=dict.fromkeys(first.edges, 1 + price)).costs[0], theta * first.cost
    refund = price * budget
    assert least == min(charged)
    return [
        f"`theta={theta}`. Route 1 has length {first.cost:g}, so the budget is {budget:g}. Let the price be {price}.",
        *(
            f"`{'→'.join(path.nodes)}` | {path.cost:g} | {own:g} | {path.cost:g} + {price} × {own:g} = {total:g} |"
            for path, own, total in zip(paths, shared, charged, strict=True)
        ),
        f"last column is {least:g}, and the refund is {price} × {budget:g} = {refund:g}.",
        f"at least {least:g} − {refund:g} = {least - refund:g} long",
        f"says only {first.cost:g}, and the truth is {on_paper(2, theta).costs[1]:g}.",
    ]


def heuristics():
    trap = network_of("s>x 1, x>t 7, s>m 12, m>t 10, m>x 1, s>b 6, b>m 7, s>c 15, c>t 15")
    third = {name: kspwlo.solve(trap, "s", "t", algorithm=name).costs[2] for name in ("onepass+", "exact")}
    assert any(text.startswith("s→b→m is pruned by Lemma 3: s→m") for text in told(trap, algorithm="onepass+"))
    assert any(text.startswith("Remove s→n3: on route 1 it ties with n3→n5") for text in told(algorithm="esx"))
    assert on_paper(1, avoid=[("n5", "t"), ("n3", "n5")]).routes[0].nodes == on_paper().routes[1].nodes
    return [
        f"length {third['onepass+']:g}, where {third['exact']:g} was possible",
        f"SVP+ finds {listed(on_paper(algorithm='svp+'))}, where the exact answer is {listed(on_paper())}",
        f"ESX finds {listed(on_paper(algorithm='esx'))}",
    ]


def always_k_routes():
    paths = on_paper(100, algorithm="k-shortest")
    result = kspwlo.complete(paths, 5, 0.3, trace=True)
    thetas = [event.value for event in result.trace.events if event.step is Step.THETA]
    assert [len(on_paper(5, theta).routes) for theta in thetas] == [3, 4, 5]
    assert len(on_paper(20, 0.6).routes) > len(on_paper(20, 0.63).routes)
    (lost,) = set(on_paper(5, 0.3).costs) - set(result.costs)
    trip = in_gothenburg((57.6894, 11.9629), (57.6762, 11.9162))
    svp, esx = (kspwlo.solve(*trip, theta=0.1, algorithm=name) for name in ("svp-c", "esx-c"))
    assert svp.counters.candidates > 10 * esx.counters.candidates
    assert svp.theta > esx.theta > 0.2 and len(kspwlo.solve(*trip, theta=0.2).routes) == 3
    assert on_paper(5, 0.3, algorithm="svp-c").counters.candidates == 5 + 1
    return [
        f"all {len(paths.routes)} paths",
        "θ goes from {:.3g} to {:.3g}, which gives four routes, and then to {:.3g}".format(*thetas),
        f"the route of length {lost:g}",
    ]


def routes_that_people_drive():
    first, ramps = kspwlo.solve(motorway(), "s", "t", k=2).routes
    natural = kspwlo.solve(motorway(), "s", "t", k=2, similarity="natural")
    assert ("".join(ramps.nodes), "".join(natural.routes[1].nodes)) == ("saxbcydt", "svt")
    stricter = natural.judge(ramps).overlaps[0]
    city, destination = in_gothenburg((57.6946, 11.9816))
    errand = city, city.at("Sprängkullsgatan & Vasagatan"), destination
    free, charged = (
        kspwlo.solve(*errand, k=1, weight="travel_time", turn_costs=seconds)
        for seconds in (None, kspwlo.TurnCosts(right=8, left=15, back=60))
    )
    return [
        f"promises {free.costs[0] / 60:.1f} minutes",
        f"it would take {charged.judge(free.routes[0]).route.cost / 60:.1f}.",
        f"takes {charged.costs[0] / 60:.1f} minutes, turns included",
        f"only {ramps.overlap * first.cost:g} of route 1's {first.cost:g}",
        f"a length of {ramps.cost:g} it beats the country road's {natural.costs[1]:g}",
        f"{ramps.overlap:g} + {stricter - ramps.overlap:g} = {stricter:g}",
        the_same_walk_twice(),
    ]


def the_same_walk_twice():
    helsinki = kspwlo.load("helsinki")
    walk = helsinki, helsinki.at("Senate Square"), helsinki.at("Rautatientori")
    by_paper = kspwlo.solve(*walk, k=2, similarity="paper")
    by_default = kspwlo.solve(*walk, k=2)
    assert by_default.routes == kspwlo.solve(*walk, k=2, similarity="natural").routes

    def metres_apart(result):
        first, second = geopandas.GeoSeries([route.geometry for route in result.routes], crs=4326).to_crs(3067)
        return first.hausdorff_distance(second)

    assert metres_apart(by_paper) < 20 and metres_apart(by_default) > 100
    assert round(by_paper.routes[1].overlap, 1) == 0.5
    return "never more than 20 m from route 1"


def an_evacuation():
    city, *safe = in_gothenburg((57.6798, 11.9344), (57.6893, 11.9756), (57.7116, 12.012))
    homes = city.nodes_within(shapely.box(11.918, 57.702, 11.952, 57.719))
    flood = shapely.Polygon([(11.943, 57.706), (11.953, 57.716), (11.975, 57.721), (11.955, 57.707)])
    flooded = {"weight": "travel_time", "avoid": flood}
    apart = kspwlo.solve(city, homes, safe, theta=0, similarity=kspwlo.Similarity(nodes=True), **flooded)
    closed = [flood, *kspwlo.streets.select(city, name="Tingstadstunneln")]
    least = kspwlo.least_overlap(city, homes, safe, weight="travel_time", avoid=closed)
    city = city.with_columns(underground=city.columns["length"] * (city.text["tunnel"] != ""))
    depot = city.at("Ringögatan & Stålverksgatan")
    care_home = city.at("Kunskapsgatan & Lärdomsgatan")
    bus, wary = (
        kspwlo.solve(city, depot, safe, k=1, via=[care_home], at_most=limit, **flooded).routes[0]
        for limit in (None, {"underground": 300})
    )
    choices = [len(kspwlo.solve(city, home, safe, max_stretch=1.2, **flooded).routes) for home in homes]
    worst = kspwlo.critical_links(city, kspwlo.solve_many(city, homes, k=1, target=safe, **flooded))
    tunnel = worst.loc[worst["delay"].idxmax()]
    return [
        f"the third is {100 * (apart.routes[2].stretch - 1):.0f} % slower",
        f"found at θ = {100 * least.theta:.0f} %",
        f"has {bus.total('underground'):.0f} m of tunnel",
        f"arrives {(wary.cost - bus.cost) / 60:.1f} minutes later",
        f"district's {len(homes)} junctions, {choices.count(0)} have no route",
        f"Another {choices.count(1)} have one good route",
        f"{worst['name'].iloc[0]}, beside the flood, cuts off {worst['cut_off'].iloc[0]:.0f} more",
        f"carries {tunnel['load']:.0f} trips, and each takes {tunnel['delay'] / tunnel['load'] / 60:.1f} minutes",
    ]


CLAIMS = {
    claims.__name__: claims
    for claims in (
        alternatives,
        exact_search,
        why_it_is_hard,
        heuristics,
        always_k_routes,
        routes_that_people_drive,
        an_evacuation,
    )
}

# What a lesson says about its own output. This code runs after the lesson's cells, and sees their variables.
ABOUT_THE_OUTPUT = {
    "explorer": "assert explorer.wait() and explorer.results['exact'].routes",
    "why_it_is_hard": """
assert bound(0) == first.cost and (first.cost + second.cost) / 2 < bound(0.12) <= second.cost
if any(result.status == "limit" for result in both.values()):  # on a busy machine
    both = kspwlo.compare(city, source, target, k=5, algorithms=["multipass", "exact"], trace=True, time_limit=None)
assert both["exact"].counters.labels < both["multipass"].counters.labels / 5
visited = {name: np.count_nonzero(result.trace.labels_per_node) for name, result in both.items()}
assert visited["exact"] > visited["multipass"]
""",
    "heuristics": """
exact, *others = results.values()
assert [other.routes == exact.routes for other in others] == [True, False, False]
assert all(other.routes[:2] == exact.routes[:2] and other.costs[2] > exact.costs[2] for other in others[1:])
excess = table.excess_pct
assert [excess[f"esx:order=min{by}"] < excess[f"esx:order=max{by}"] for by in "wsp"] == [False, True, True]
assert excess.drop("exact").idxmin() == "onepass+"
""",
    "experiments": """
assert city.name == "Gothenburg"
for tested, exhibit in [(speed, "Figure 11"), (quality, "Figure 18"), (quality, "Table 2"), (at_scale, "Figure 16")]:
    assert f"| {exhibit}: " in findings(tested, of=[exhibit]).data
""",
    "routes_that_people_drive": """
from itertools import groupby

def departures(result):
    first, second = result.routes
    return [shared for shared, _ in groupby(edge in first.edges for edge in second.edges)].count(False)

by_paper, by_nature = map(departures, drives.values())
assert by_paper >= 3 > by_nature
plain, natural, limited = rows.values()
assert natural["mean stretch"] > plain["mean stretch"]
assert limited["largest stretch"] <= 1.3 < natural["largest stretch"]
assert limited["trips with three routes, %"] < natural["trips with three routes, %"]
assert "".join(obeyed.routes[0].nodes) == "sabcdat"
from kspwlo.search.measures.similarity import PRESETS
assert kspwlo.load("helsinki-drive").forbidden_edges and not city.forbidden_edges
assert PRESETS["natural"] == kspwlo.Similarity(both_ways=True, near=30, leave=0.3)
zigzag, avenues = free.routes[0], charged.routes[0]
assert avenues.total("length") > zigzag.total("length") and "Södra Vägen" in avenues.main_streets()
assert charged.judge(zigzag).route.turn_cost > 3 * avenues.turn_cost > 0
spelt_out = kspwlo.solve(city, *errand, weight="travel_time", turn_costs="typical", similarity="natural")
assert real.costs == spelt_out.costs
for lorry in ("rigid", {"weight": 40, "height": 4}):
    assert kspwlo.solve(city, *errand, profile="real", lorry=lorry).routes
""",
    "an_evacuation": """
def crossings(result):
    bridges = {"Tingstadstunneln": "tunnel", "Älvsborgsbron": "bridge", "Götaälvbron": "centre"}
    return [{bridges[name] for name in city.text["name"][route.edge_ids] if name in bridges} for route in result.routes]

west, middle, east = safe
assert set(kspwlo.streets.select(city, name="Götaälvbron")) & set(kspwlo.streets.select(city, within=flood))
assert crossings(plan) == [{"tunnel"}, {"tunnel"}, {"bridge"}]
assert [route.target for route in plan.routes] == [east, east, west] and plan.routes[-1].stretch <= 1.2
assert crossings(apart) == [{"tunnel"}, {"bridge"}, {"tunnel"}]
assert kspwlo.bottlenecks(city, homes, safe, **flooded) == []
(weak,) = kspwlo.bottlenecks(city, homes, safe, **worse)
assert city.text["name"][city.find_edges(weak)[0]] == "Älvsborgsbron"
assert len(kspwlo.solve(city, homes, safe, theta=0, **worse).routes) == 1
assert len(least.routes) == 3 and least.routes[2].stretch > 2
assert crossings(bus) == [{"tunnel"}, {"bridge"}] and [route.target for route in wary.routes] == [west, west]
assert kspwlo.solve(city, homes, safe[1:], k=1, **worse).routes[0].target == middle
assert list(choices.value_counts()[[0, 1]]) == [14, 71] and len(choices) == len(homes)
assert set(table[table.cost.isna()].status) == {"unreachable"}
assert all(kspwlo.solve(city, home, safe, k=1).routes for home in choices.index[choices == 0])
one = table[table.source.isin(choices.index[choices == 1])]
assert (one.target_name == "East").mean() > 0.75
assert one.source.isin(city.nodes_within(shapely.box(11.935, 57, 12, 58))).mean() > 0.75
assert all(len(kspwlo.solve(city, home, safe, k=2, **flooded).routes) == 2 for home in one.source)
slowest = worst.loc[worst["delay"].idxmax()]
assert (slowest["name"], slowest["cut_off"]) == ("Tingstadstunneln", 0)
without = kspwlo.streets.whole_road(city, (slowest["u"], slowest["v"]))
rerouted = kspwlo.solve(city, homes, safe, k=1, weight="travel_time", avoid=[flood, *without])
assert crossings(rerouted) == [{"bridge"}]
assert worst["cut_off"].is_monotonic_decreasing
shallow = {"weight": "travel_time", "areas": [kspwlo.Area(flood, factor=3)]}
assert kspwlo.solve_many(city, homes, target=shelters, k=1, progress=False, **shallow).cost.notna().all()
""",
    "your_own_algorithm": """
table = benchmark(city, ["roadblock", "patient", "esx"], trips=30, progress=False)
complete = table.set_index("algorithm").complete_pct
assert complete["roadblock"] < min(complete["patient"], complete["esx"])
from kspwlo_notebooks.exercises import EXERCISES
assert not EXERCISES["9b"].is_right("roadblock")
from kspwlo_widgets import Stepper
assert len(Stepper("paper-example", "s", "t", algorithm="patient").frames) > 3

def inspecting(search):
    first = search.routes[0]
    path = search.shortest_path(factors=dict.fromkeys(first.edges, 9))
    assert (path.nodes[0], path.nodes[-1]) == (home, work)
    assert [(u, v) for u, v, key in path.edges] == list(zip(path.nodes, path.nodes[1:]))
    assert abs(path.cost - search.weights[path.edge_ids].sum()) < 1e-6 and abs(path.cost - path.total("length")) < 1e-6
    assert path.stretch == path.cost / first.cost > 1 and path.total("travel_time") > 0 and path.main_streets()
    yield list(path.nodes)

kspwlo.register("inspecting", inspecting)
assert len(kspwlo.solve(city, home, work, algorithm="inspecting").routes) == 2
""",
}
