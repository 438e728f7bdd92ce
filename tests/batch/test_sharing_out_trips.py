"""How `edge_load` shares out a pair's trips unless it is told, what it warns of, and what its map then shows."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import kspwlo
from kspwlo.plot import plot_load


def ways(*costs):
    """A way of each cost from s to t, by the nodes 0, 1 and so on."""
    halves = [(*ends, cost / 2) for node, cost in enumerate(costs) for ends in (("s", node), (node, "t"))]
    return kspwlo.Network.from_edges(halves)


def batch_on(network, people=300, **options):
    return kspwlo.solve_many(network, pd.DataFrame({"source": ["s"], "target": ["t"], "people": [people]}), **options)


def arriving(network, batch, **options):
    load = kspwlo.edge_load(network, batch, demand="people", **options)
    return load[load["v"] == "t"].sort_index()["load"].tolist()


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_route_a_tenth_dearer_takes_half_as_many(unit):
    network = ways(10 * unit, 11 * unit, 320 * unit)
    assert arriving(network, batch_on(network)) == pytest.approx([200, 100, 0])
    assert arriving(network, batch_on(network), share="even") == [100, 100, 100]


def test_routes_that_overlap_take_fewer():
    edges = [("s", "t", 10), ("s", "a", 5), ("a", "t", 5), ("a", "t", 5)]
    network = kspwlo.Network.from_edges(edges)
    assert sorted(arriving(network, batch_on(network, 250, theta=0.6))) == pytest.approx([75, 75, 100])


def test_beside_a_free_route_a_dear_one_takes_none():
    network = ways(0, 4)
    assert arriving(network, batch_on(network, theta=1)) == [300, 0]


def test_a_table_without_stretch_can_only_be_shared_out_evenly():
    network = ways(10, 11)
    batch = batch_on(network).drop(columns="stretch")
    with pytest.raises(kspwlo.KspwloError, match='share="even"'):
        arriving(network, batch)
    assert arriving(network, batch, share="even") == [150, 150]


@pytest.mark.filterwarnings("error")
def test_people_who_live_at_their_target_have_arrived():
    network = ways(10, 11)
    batch = kspwlo.solve_many(network, pd.DataFrame({"source": ["s", "t"], "target": "t", "people": [300, 40]}))
    load = kspwlo.edge_load(network, batch, demand="people")
    assert load.attrs["demand"] == {"total": 340, "loaded": 300, "within_zone": 40, "no_route": 0, "no_share": 0}
    assert kspwlo.edge_load(network, batch[batch["source"] == "t"], demand="people").empty


def test_pairs_that_a_limit_cut_short_are_counted(gothenburg):
    pairs = [(26690, 7940), (7940, 26690), (26690, "nowhere")]
    batch = kspwlo.solve_many(gothenburg, pairs, k=9, theta=0.1, algorithm="onepass", memory_limit=2**22)
    with pytest.warns(kspwlo.KspwloWarning, match="cut short the search for 2 of 3 pairs.*near-exact"):
        kspwlo.edge_load(gothenburg, batch)


def test_the_map_of_a_demand_shows_the_trips(paper):
    def drawn(**options):
        ax = plot_load(paper, kspwlo.edge_load(paper, batch, **options))
        plt.close(ax.figure)
        return max(ax.collections[0].get_array())

    batch = batch_on(paper)
    assert drawn(demand="people", share="even") == 200
    assert drawn() == 2  # Without a demand, it counts the alternatives.
