"""Demand between zones, on a network whose reader recorded the zones' nodes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from kspwlo.errors import KspwloError, show
from kspwlo.network import Network, NodeId
from kspwlo.readers.text.spellings import composed

# The text columns in which a GMNS network keeps the zones of each edge's tail and head.
ZONE_COLUMNS = ("from_node_zone_id", "to_node_zone_id")


def has_zones(network: Network) -> bool:
    return all(column in network.text for column in ZONE_COLUMNS)


def node_of_zone(network: Network, zone: Any) -> NodeId:
    nodes = _nodes_by_zone(network).get(_key(zone), [])
    if not nodes:
        raise KspwloError(f"No node of {network.name} has the zone_id {show(_key(zone))}.", kind="no-zone", zone=zone)
    if len(nodes) > 1:
        raise KspwloError(
            f"Zone {show(_key(zone))} has {len(nodes):,} nodes, and no single centroid. "
            "In node.csv, give just one of them the node_type centroid.",
            kind="no-centroid",
            zone=zone,
        )
    return nodes[0]


def check_not_zones(network: Network, matrix: str, labels: Iterable[Any]) -> None:
    """A matrix is labelled with nodes. Refuse one whose labels may as well be zones that lie elsewhere."""
    if not has_zones(network):
        return
    nodes, distinct = _nodes_by_zone(network), dict.fromkeys(labels)
    zones = [label for label in distinct if _key(label) in nodes]
    elsewhere = [zone for zone in zones if nodes[_key(zone)] != [zone]]
    if elsewhere and 2 * len(zones) > len(distinct):
        raise KspwloError(
            f"{matrix} may be labelled with the zones or with the nodes of {network.name}, and zone "
            f"{show(elsewhere[0])} is not node {show(elsewhere[0])}. List the trips as pairs: in the columns o_zone_id "
            "and d_zone_id for zones, or source and target for nodes.",
            kind="zones-or-nodes",
            zone=elsewhere[0],
        )


def _nodes_by_zone(network: Network) -> dict[str, list[NodeId]]:
    def gather() -> dict[str, list[NodeId]]:
        zones_at: dict[int, set[str]] = defaultdict(set)
        for column, ends in zip(ZONE_COLUMNS, (network.tail, network.head), strict=True):
            for node, zone in zip(ends.tolist(), network.text[column].tolist(), strict=True):
                zones_at[node].add(zone)
        nodes: dict[str, list[NodeId]] = {}
        for node, zones in zones_at.items():
            # Where a street was cut, the pieces disagree about the new node, which is no zone's.
            if len(zones) == 1 and (zone := zones.pop()):
                nodes.setdefault(_key(zone), []).append(network.nodes[node])
        # Of a zone's several nodes, the one with the zone's own id is by custom its centroid.
        return {zone: [node for node in own if _key(node) == zone] or own for zone, own in nodes.items()}

    return network.derived("nodes by zone", gather)


def _key(zone: Any) -> str:
    return composed(str(zone)).strip().removesuffix(".0")
