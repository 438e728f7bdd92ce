"""Seeded towns with every kind of rule, for comparing a batch's short cuts with plain searches."""

import numpy as np
import shapely
from towns import osm_xml, tags_of

import kspwlo

SIDE = 7
STEP = 0.002
KINDS = [
    *["highway=residential"] * 9,
    *["highway=residential oneway=yes"] * 2,
    "highway=residential motor_vehicle=destination",
    "highway=residential hgv=destination",
    "highway=primary maxweight=3.5",
]
FLOOD = shapely.box(11.0045, 48.0045, 11.0065, 48.0075)
RULES = {
    "plain": {},
    "turn costs": {"weight": "travel_time", "turn_costs": "typical"},
    "a lorry": {"lorry": "rigid"},
    "areas": {"areas": [kspwlo.Area(FLOOD), kspwlo.Area(shapely.box(11.0085, 48, 11.0105, 48.005), factor=3)]},
    "a limit": {"weight": "travel_time", "at_most": {"length": 1600}},
    "all at once": {"weight": "travel_time", "turn_costs": "typical", "lorry": "rigid", "avoid": FLOOD},
}


def random_town(rng, folder):
    """A grid with gaps, one-way streets, signs and banned turns."""
    nodes = {
        1 + row * SIDE + column: np.round(np.array([11, 48]) + STEP * rng.normal([column, row], 0.1), 7)
        for row in range(SIDE)
        for column in range(SIDE)
    }
    links = [(node, node + SIDE) for node in nodes if node + SIDE in nodes]
    links += [(node, node + 1) for node in nodes if node % SIDE]
    ways = [(rng.permutation(link).tolist(), tags_of(rng.choice(KINDS))) for link in links if rng.random() < 0.8]
    bans = []
    for node in rng.choice(list(nodes), 14):
        meeting = [number for number, (ends, _) in enumerate(ways, 1) if node in ends]
        if len(meeting) > 2:
            before, after = rng.choice(meeting, 2, replace=False)
            bans.append(
                (f"from=w{before} via=n{node} to=w{after}", tags_of("type=restriction restriction=no_left_turn"))
            )
    (folder / "town.osm").write_text(osm_xml(nodes, ways, relations=bans))
    return kspwlo.load(folder / "town.osm")


def places(rng, town, count):
    """Mostly spots, and some junctions."""
    lon, lat = rng.uniform(0, (SIDE - 1) * STEP, (2, count))
    spots = town.at(lat=48 + lat, lon=11 + lon)
    return [spot if rng.random() < 0.75 else town.nodes[rng.integers(town.node_count)] for spot in spots]
