"""What the explorer asks: the user's settings, checked and frozen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from kspwlo import KspwloError
from kspwlo.options import OPTIONS, SHARED_BY_ALGORITHMS, Query, values_of
from kspwlo.query import check_end, check_query
from kspwlo.registry import Algorithm, find_algorithm
from kspwlo.rules import weights_of

if TYPE_CHECKING:
    from kspwlo_widgets.explorer.state.snapshot import Snapshot

FIRST_ALGORITHMS = ("k-shortest", "exact")
QUESTION = ("source", "target", "algorithms", "options", *SHARED_BY_ALGORITHMS)


class Request(NamedTuple):
    """One algorithm's part of a question. `algorithm` tells a function from a later one of the same name."""

    query: Query
    trace: bool
    algorithm: Algorithm


Question = Mapping[str, Request]


def question_of(state: "Snapshot") -> Question:
    """Empty while an end of the trip is missing. Settings that `solve` would refuse raise its error."""
    algorithms = [find_algorithm(name) for name in state.algorithms]
    if state.source is None or state.target is None:
        for name, end in (("source", state.source), ("target", state.target)):
            if end is not None:
                check_end(state.network, end, name)
        return {}
    options = {}
    for name, own in state.options.items():
        if not isinstance(own, dict):
            raise KspwloError('options takes a mapping per algorithm, such as {"esx": {"order": "maxp"}}.')
        options[find_algorithm(name).name] = find_algorithm(name).check_options(own)

    shared = values_of(state, SHARED_BY_ALGORITHMS)
    if not any(algorithm.uses_seed for algorithm in algorithms):
        try:
            OPTIONS["seed"].check(state.seed)
        except KspwloError:
            del shared["seed"]  # Its field is out of sight, and nothing needs it.
    query = check_query(state.network, state.source, state.target, **shared)
    weights_of(query)  # Only this finds a misspelt edge or a bad factor.

    def request(algorithm: Algorithm) -> Request:
        own = options.get(algorithm.name) or algorithm.check_options({})
        return Request(replace(query, algorithm=algorithm.name, options=own), state.show_search, algorithm)

    return {algorithm.name: request(algorithm) for algorithm in algorithms}
