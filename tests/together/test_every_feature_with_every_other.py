"""Every option with every other, and with every function and tool that takes a trip, in Aachen in all three modes.

The options come from `OPTIONS`, so a new one joins by itself.
"""

import inspect
import itertools
import json

import pytest
from crossing import FEATURES, MODES, Outing, aachen, assert_lawful
from explorer_events import act

import kspwlo
from kspwlo import export, streets
from kspwlo.batch import query_of
from kspwlo.scenario import Scenario
from kspwlo.search.options import SHARED_BY_ALGORITHMS
from kspwlo_widgets import Explorer

every_mode = pytest.mark.parametrize("mode", MODES)


def without(asked, *names):
    return {name: value for name, value in asked.items() if name not in names}


def solved(network, asked):
    """`solve` raises for a stop that cannot be reached, which leaves nothing to check."""
    try:
        return kspwlo.solve(network, **asked)
    except kspwlo.KspwloError as error:
        if error.kind != "unreachable-stop":
            raise


def by_solve(network, asked, result):
    assert_lawful(network, asked, result)
    assert result.explain()
    for route in result.routes:
        for path in (route, route.edges):
            verdict = result.judge(path)
            assert (verdict.reason.kind, verdict.reason.facts) == ("is-route", {"rank": route.rank})
            assert verdict.route.cost == pytest.approx(route.cost)


def by_copied_code(network, asked, result):
    names = {"network": network}
    exec(export.as_code(result, None).rpartition("result.plot")[0], names)
    assert names["result"].routes == result.routes


def by_scenario(network, asked, result):
    options = {name: value for name, value in asked.items() if name in SHARED_BY_ALGORITHMS}
    saved = Scenario("aachen", network.fingerprint, asked["source"], asked["target"], **options)
    scenario = Scenario.read(json.loads(saved.to_json()) | {"algorithms": [result.algorithm]})
    assert scenario.solve(network)[result.algorithm].routes == result.routes


def by_compare(network, asked, result):
    algorithms = [name for name in kspwlo.ALGORITHMS if name not in ("bsl", "onepass", "findkspd", "min-total")]
    others = kspwlo.compare(network, **without(asked, "algorithm", "time_limit"), algorithms=algorithms, time_limit=0.3)
    for other in others.values():
        assert_lawful(network, asked, other)
        assert other.status == "limit" or other.costs[:1] == pytest.approx(result.costs[:1])


def by_sweep(network, asked, result):
    for interval in kspwlo.sweep(network, **without(asked, "theta", "time_limit"), resolution=0.3, time_limit=2):
        assert_lawful(network, asked, interval.result)


def by_least_overlap(network, asked, result):
    assert_lawful(network, asked, kspwlo.least_overlap(network, **without(asked, "theta") | {"k": 2}))


def by_bottlenecks(network, asked, result):
    found = kspwlo.bottlenecks(network, **asked)
    first = result.routes[0].edges
    in_part = {first[0], first[-1]} if isinstance(asked["source"], kspwlo.Spot) else set()
    for edge in {*first[:: len(first) // 3 + 1], *found[:2]} - in_part:
        closing = asked | {"k": 1, "avoid": [*asked.get("avoid", ()), *streets.whole_road(network, edge)]}
        left = solved(network, closing)
        assert (edge in found) == (not (left and left.routes))


def by_select(network, asked, result):
    assert kspwlo.select(result, result.query.k, result.theta).routes == result.routes


def by_complete(network, asked, result):
    assert kspwlo.complete(result, result.query.k, result.theta).routes == result.routes


def by_solve_many(network, asked, result):
    rows = kspwlo.solve_many(network, [(asked["source"], asked["target"])], **without(asked, "source", "target"))
    assert rows["edges"].tolist() == [route.edges for route in result.routes]
    assert kspwlo.solve(network, **query_of(rows, 0)).routes == result.routes


def by_export(network, asked, result):
    lines = [own for own in json.loads(export.to_bytes(result, "geojson"))["features"] if "cost" in own["properties"]]
    assert [line["properties"]["cost"] for line in lines] == result.costs


FUNCTIONS = {name.removeprefix("by_"): check for name, check in list(globals().items()) if name.startswith("by_")}


def test_no_function_that_takes_a_trip_is_left_out():
    public = {name: getattr(kspwlo, name) for name in kspwlo.__all__}
    with_a_trip = {
        name
        for name, function in public.items()
        if inspect.isfunction(function) and {"source", "target"} <= inspect.signature(function).parameters.keys()
    }
    assert {"solve", "bottlenecks"} <= with_a_trip <= FUNCTIONS.keys()


def answered(network, combinations, seed):
    """Each combination of features on a trip of its own, unless it has no route. Most must have one."""
    found = []
    for place, features in enumerate(combinations):
        asked = Outing(network, (seed, place)).ask(*features)
        if asked is not None:
            found.append((asked, solved(network, asked)))
    with_routes = [(asked, result) for asked, result in found if result and result.routes]
    assert len(with_routes) > 0.7 * len(found)
    return with_routes


@every_mode
def test_every_option_with_every_other(shared, mode):
    network = aachen(shared, mode)
    for asked, result in answered(network, itertools.combinations(FEATURES, 2), seed=1):
        for check in (by_solve, by_copied_code, by_scenario):
            check(network, asked, result)


@every_mode
@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_function_with_every_option(shared, mode, function):
    network = aachen(shared, mode)
    for asked, result in answered(network, ([feature] for feature in FEATURES), seed=2):
        FUNCTIONS[function](network, asked, result)


def the_own_route(explorer, result):
    first = result.routes[0]
    explorer.waypoints = first.edges[len(first.edges) // 2 :][:1] if not result.query.via else first.edges[:1]
    assert explorer.wait()
    assert explorer.own_route.verdict.route.cost == pytest.approx(first.cost) or result.query.at_most
    explorer.waypoints = ()


def the_bottlenecks(explorer, result):
    explorer.show_bottlenecks = True
    assert explorer.wait()
    assert not explorer.store.now.bottlenecks.failure
    explorer.show_bottlenecks = False


def a_closure_and_undo(explorer, result):
    first = result.routes[0]
    edge = first.edges[len(first.edges) // 3]
    explorer.close_street(edge)
    assert explorer.wait()
    assert all(edge not in route.edges for route in explorer.results[result.algorithm].routes)
    explorer.undo()


def two_swaps(explorer, result):
    for _ in range(2):
        explorer.swap()
        assert explorer.wait()


def every_tab(explorer, result):
    for tab in ("compare", "what-if", "algorithms", "keep", "routes"):
        explorer.tab = tab
        assert explorer.wait()
    act(explorer, "route-options")


def a_saved_scenario(explorer, result):
    assert Scenario.read(explorer.to_scenario()).solve(result.network)[result.algorithm].routes == result.routes


TOOLS = [the_own_route, the_bottlenecks, a_closure_and_undo, two_swaps, every_tab, a_saved_scenario]


@every_mode
def test_every_tool_of_the_explorer_with_every_option(shared, mode):
    network = aachen(shared, mode)
    explorer = Explorer(network, source=None, target=None)
    blank = {name: kspwlo.search.options.OPTIONS[name].default for name in SHARED_BY_ALGORITHMS}
    try:
        for asked, result in answered(network, ([feature] for feature in FEATURES), seed=3):
            explorer.update(**blank | without(asked, "algorithm", "memory_limit"), algorithms=[result.algorithm])
            for tool in TOOLS:
                assert explorer.wait()
                assert (explorer.error, explorer.results[result.algorithm].routes) == ("", result.routes)
                tool(explorer, result)
    finally:
        explorer.close()
