"""A search tells its routes as it finds them."""

import pytest

from kspwlo import generate_city
from kspwlo.search.solving import answer, check_query


@pytest.mark.parametrize("algorithm", ["exact", "k-shortest"])
def test_each_route_is_told_before_the_next_is_sought(paper, algorithm):
    told = []
    result = answer(check_query(paper, "s", "t", k=3, algorithm=algorithm), progress=told.append)
    assert [so_far.routes for so_far in told] == [result.routes[:1], result.routes[:2]]
    assert told[1].routes[1].overlap == result.routes[1].overlap > 0


def test_hundreds_of_routes_are_told_in_batches():
    told = []
    answer(check_query(generate_city(150), 120, 149, k=350, theta=1), progress=told.append)
    assert [len(so_far.routes) for so_far in told] == [*range(1, 101), 200, 300]
