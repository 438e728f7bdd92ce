"""The least θ that gives k routes."""

import threading

import pytest

import kspwlo
from kspwlo.analysis.trials import least_theta
from kspwlo.search.solving import check_query


@pytest.mark.parametrize(("k", "theta"), [(4, 0), (5, 0.3), (5, 0.305), (9, 0.29), (24, 0.1)])
def test_it_is_the_first_whole_per_cent_that_gives_k_routes(paper, k, theta):
    tried = (kspwlo.solve(paper, "s", "t", k, percent / 100) for percent in range(101))
    first = next(result for result in tried if result.status == "complete")
    found = least_theta(check_query(paper, "s", "t", k=k), None, lowest=int(100 * theta) + 1)
    assert (found.algorithm, found.theta, found.routes) == ("exact", first.theta, first.routes)


def test_there_is_none_with_too_few_paths_or_after_a_cancel(paper):
    assert least_theta(check_query(paper, "s", "t", k=25), None, 0).status == "exhausted"
    (cancel := threading.Event()).set()
    assert least_theta(check_query(paper, "s", "t", k=5), cancel, 31).status == "cancelled"
