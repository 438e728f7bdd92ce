"""Made-up cities of any size, for benchmarks and for lessons that need a large network offline.

The plan is a bent grid in which some lines are main roads. The city grows from the centre by a shortest-path search,
so it reaches out along those roads, and the search's tree keeps it connected. Of the other side streets, more
are built in some districts than in others.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from kspwlo.errors import whole_number
from kspwlo.network import Network

MOST_NODES = 5_000_000
BLOCK_METRES = 100
KM_PER_HOUR = {"residential": 30, "tertiary": 40, "secondary": 50, "primary": 60, "motorway": 100}
RESIDENTIAL, TERTIARY, SECONDARY, PRIMARY, MOTORWAY = range(5)

# Main roads follow one another in this order, four to eight blocks apart.
_MAIN_ROADS = (PRIMARY, TERTIARY, SECONDARY, TERTIARY, MOTORWAY, TERTIARY, SECONDARY, TERTIARY)
_BLOCKS_BETWEEN_AVENUES = 120
_ONE_WAY_SHARE = 0.25  # of the side streets that are not in the tree


def generate_city(nodes: int = 10_000, *, seed: int = 0) -> Network:
    """Make up a road-like network of any size, in which all nodes reach each other.

    Its plan is a bent grid with blocks of about 100 m, with dead ends and one-way streets. It has five classes of
    road, from "residential" to "motorway".

    Parameters
    ----------
    nodes
        How many nodes it has, from 2 to five million. Their ids count from 0, outwards from the centre.
    seed
        The same size and seed give the same city.

    Returns
    -------
    Network
        With `length` in metres, `travel_time` in seconds, `highway`, and coordinates in metres on a plain plane.

    Examples
    --------
    >>> generate_city(500).node_count
    500
    """
    count = whole_number("nodes", nodes, 2, MOST_NODES)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    side = math.ceil(math.sqrt(2 * count)) + 2  # The city fills half of the plan.
    one, other, kind = _plan(side, random)
    x, y = _bent_grid(side, np.r_[one[kind > TERTIARY], other[kind > TERTIARY]], random)
    is_barred = _meets_motorway(side, one, other, kind) & (kind < SECONDARY)

    slowness = np.where(kind == RESIDENTIAL, random.uniform(0.6, 3, len(kind)), 1 - 0.06 * kind) + side * is_barred
    effort = slowness * (1 + np.hypot(x[one] - x[other], y[one] - y[other]))
    plan = coo_array((effort, (one, other)), shape=(side**2, side**2)).tocsr()
    reach, parent = dijkstra(plan, directed=False, indices=side // 2 * (side + 1), return_predecessors=True)
    settled = np.argsort(reach, kind="stable")[:count]
    number = np.full(side**2, -1, np.int32)
    number[settled] = np.arange(count)

    is_in_tree = (parent[one] == other) | (parent[other] == one)
    density = 0.36 + 0.2 * _smooth_noise(side, 9, random)
    is_wanted = (random.random(len(kind)) < density[one] + 0.55 * kind) & ~is_barred
    is_built = (is_in_tree | is_wanted) & (number[one] >= 0) & (number[other] >= 0)
    may_be_one_way = (~is_in_tree & (kind == RESIDENTIAL))[is_built]
    ends = number[one[is_built]], number[other[is_built]]
    return _network(x[settled], y[settled], *ends, kind[is_built], may_be_one_way, random)


def _plan(side: int, random: np.random.Generator) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int8]]:
    """The two ends and the kind of every street that could be built: the grid's lines, and diagonal avenues."""
    grid = np.arange(side**2, dtype=np.int32).reshape(side, side)
    row, column = np.ogrid[: side - 1, : side - 1]
    rising = (row - column) % _BLOCKS_BETWEEN_AVENUES == 0
    falling = (row + column + 1 - side // 2 * 2) % _BLOCKS_BETWEEN_AVENUES == 0
    one = np.concatenate([grid[:, :-1].ravel(), grid.T[:, :-1].ravel(), grid[:-1, :-1][rising], grid[1:, :-1][falling]])
    other = np.concatenate([grid[:, 1:].ravel(), grid.T[:, 1:].ravel(), grid[1:, 1:][rising], grid[:-1, 1:][falling]])
    kind = np.full(len(one), PRIMARY, np.int8)
    kind[: 2 * side * (side - 1)] = np.concatenate([_kinds_of_lines(side, random) for _ in "xy"]).repeat(side - 1)
    return one, other, kind


def _kinds_of_lines(side: int, random: np.random.Generator) -> NDArray[np.int8]:
    kinds = np.full(side, RESIDENTIAL, np.int8)
    for direction in (-1, 1):
        places = side // 2 + direction * np.r_[0, random.integers(4, 9, side).cumsum()]
        places = places[(places >= 0) & (places < side)]
        kinds[places] = np.resize(_MAIN_ROADS, len(places))
    return kinds


def _meets_motorway(side: int, one: NDArray[Any], other: NDArray[Any], kind: NDArray[Any]) -> NDArray[np.bool_]:
    is_on_motorway = np.zeros(side**2, np.bool_)
    is_on_motorway[one[kind == MOTORWAY]] = is_on_motorway[other[kind == MOTORWAY]] = True
    return is_on_motorway[one] | is_on_motorway[other]


def _bent_grid(side: int, on_main_roads: NDArray[Any], random: np.random.Generator) -> list[NDArray[np.float64]]:
    """x and y of the plan's points. Main roads bend with the grid, but do not zigzag."""
    zigzag = np.full(side**2, 0.27)
    zigzag[on_main_roads] = 0.04
    coordinates = []
    for straight in np.indices((side, side)).reshape(2, -1):
        bends = sum(0.15 * blocks * _smooth_noise(side, blocks, random) for blocks in (4, 12, 36))
        bent = straight + bends + zigzag * random.uniform(-1, 1, side**2)
        coordinates.append(np.round(BLOCK_METRES * (bent - bent[side // 2 * (side + 1)]), 2))
    return coordinates


def _smooth_noise(side: int, blocks: int, random: np.random.Generator) -> NDArray[np.float64]:
    """A value per point of the plan, with a standard deviation of 1, that changes little within `blocks`."""
    knots = np.arange(-blocks, side + 2 * blocks, blocks)
    influence = np.exp(-np.minimum(((np.arange(side)[:, None] - knots) / blocks) ** 2 / 2, 50))
    influence /= np.linalg.norm(influence, axis=1, keepdims=True)
    return (influence @ random.standard_normal((len(knots), len(knots))) @ influence.T).ravel()


def _network(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    one: NDArray[np.int32],
    other: NDArray[np.int32],
    kind: NDArray[np.int8],
    may_be_one_way: NDArray[np.bool_],
    random: np.random.Generator,
) -> Network:
    length = np.hypot(x[one] - x[other], y[one] - y[other])
    speed = np.array([*KM_PER_HOUR.values()])[kind] / 3.6 * random.uniform(0.85, 1, len(kind))
    draw = np.where(may_be_one_way, random.random(len(kind)), 0.5)
    is_open = np.r_[draw >= _ONE_WAY_SHARE / 2, draw <= 1 - _ONE_WAY_SHARE / 2]
    street = np.tile(np.arange(len(kind)), 2)[is_open]
    return Network(
        range(len(x)),
        np.r_[one, other][is_open],
        np.r_[other, one][is_open],
        {"length": length[street], "travel_time": (length / speed)[street]},
        keys=np.zeros(len(street), np.int64),
        text={"highway": np.array([*KM_PER_HOUR], object)[kind[street]]},
        x=x,
        y=y,
        mode="drive",
        name=f"generated city of {len(x):,} nodes",
    )
