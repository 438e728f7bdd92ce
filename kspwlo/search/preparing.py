"""What a search needs before its first step. On a large network that takes seconds, and gigabytes with stops."""

import contextlib
import threading

from kspwlo.geo.samples import samples_of
from kspwlo.geo.twins import line_numbers
from kspwlo.legal.turn_costs import cache_key
from kspwlo.measures import Measure
from kspwlo.options import Query
from kspwlo.recent import recent
from kspwlo.rules import graph_of
from kspwlo.search.stopping import Clock


def prepare(query: Query, measure: Measure, clock: Clock) -> None:
    """Make the graph with turn costs, and the indexes that `near` and `both_ways` need.

    A thread makes them, so that the search can stop meanwhile. It carries on, and a later search finds them ready.
    """
    rule, network = measure.rule, query.network
    if not (clock.can_stop and (query.turn_costs or rule.near or rule.both_ways)):
        return

    def make() -> None:
        with contextlib.suppress(Exception):  # The search then tries again, and raises it for the caller.
            graph_of(query)
            if rule.near:
                samples_of(network)
            if rule.both_ways:
                line_numbers(network)

    def start() -> threading.Thread:
        thread = threading.Thread(target=make, name="kspwlo-index")
        thread.start()
        return thread

    wanted = cache_key(query.turn_costs), query.turns, query.lorry, rule.near > 0, rule.both_ways
    clock.wait_for(recent(network, "preparations", wanted, start))
