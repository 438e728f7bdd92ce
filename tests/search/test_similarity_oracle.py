"""Every algorithm against brute force, for all combinations of a Similarity's four fields, and with max_stretch."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measured_queries import COMBINATIONS, cases
from random_queries import EXACT, INEXACT

import kspwlo
from kspwlo.search.registry import ALGORITHMS, Family

pytestmark = pytest.mark.slow
every_combination = pytest.mark.parametrize("fields", COMBINATIONS, ids=lambda fields: "+".join(fields) or "paper")


@every_combination
@settings(max_examples=40)
@given(st.data())
def test_exact_algorithms_are_optimal_and_heuristics_meet_their_theta(fields, data):
    assert_every_algorithm_is_right(data.draw(cases(fields)))


@pytest.mark.parametrize("fields", [(), ("leave",), ("on", "both_ways"), COMBINATIONS[-1]], ids=str)
@settings(max_examples=80)
@given(st.data())
def test_so_they_do_under_turn_restrictions(fields, data):
    case = data.draw(cases(fields, turns=True))
    assert_every_algorithm_is_right(case)
    case._replace(forbidden=()).assert_optimal(case.solve("exact", turns=False))


def assert_every_algorithm_is_right(case):
    for name, options in EXACT:
        case.assert_optimal(case.solve(name, **options))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kspwlo.algorithms.exact.guided.FIRST_TURN", 0.01)
        patch.setattr("kspwlo.algorithms.exact.prices._overcharge", lambda *_: kspwlo.kernels.DONE)
        case.assert_optimal(case.solve("exact", plain_first=False))
    for name, options in INEXACT:
        result = case.solve(name, **options)
        case.assert_valid(result)
        if ALGORITHMS[name].family is Family.COMPLETE or name == "k-shortest":
            assert len(result.routes) == min(case.k, len(case.paths()))
        else:
            assert result.theta == float(case.theta)
        if result.status == "exhausted" and name == "near-exact":
            routes = case.routes_of(result)
            assert not [path for path in case.paths() if case.goes_with_all(path, routes)]


@settings(max_examples=200)
@given(st.tuples(st.sampled_from(COMBINATIONS), st.booleans()).flatmap(lambda kind: cases(*kind)))
def test_select_complete_and_judge_agree_with_brute_force(case):
    everything = case._replace(k=9).solve("k-shortest")
    if not everything.routes:
        return
    paths, asked = case.routes_of(everything), {"k": case.k, "theta": float(case.theta)}

    def go_together(chosen):
        return all(case.similarity(*pair) <= case.theta for pair in itertools.combinations(chosen, 2))

    greedy = []
    for path in paths:
        greedy += [path] * (len(greedy) < case.k and go_together([*greedy, path]))
    selected = kspwlo.select(everything, **asked)
    assert case.routes_of(selected) == greedy

    sets = [chosen for size in range(1, case.k + 1) for chosen in itertools.combinations(paths, size)]
    best = min((-len(chosen), sum(map(case.cost, chosen))) for chosen in sets if go_together(chosen))
    total = case.routes_of(kspwlo.select(everything, objective="total", **asked))
    assert go_together(total)
    assert (-len(total), sum(map(case.cost, total))) == best

    completed = kspwlo.complete(everything, **asked)
    case.assert_valid(completed)
    assert len(completed.routes) == min(case.k, len(paths))

    for path, route in zip(paths, everything.routes, strict=True):
        verdict = selected.judge(route.edges)
        pairs = [(own, path) if case.cost(own) <= case.cost(path) else (path, own) for own in greedy]
        overlaps = [1 if earlier == later else case.similarity(earlier, later) for earlier, later in pairs]
        assert verdict.overlaps == pytest.approx([float(overlap) for overlap in overlaps])
        assert verdict.is_alternative == (path not in greedy and max(overlaps) <= case.theta)
