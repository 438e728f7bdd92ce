"""`Network.with_nodes_at`: a network of its own, with new nodes in the middle of streets."""

import itertools
from collections.abc import Iterator, Sequence

from kspwlo.geo.angles import directions
from kspwlo.geo.cut_network import CutNetwork, adds_up
from kspwlo.geo.samples import usual_length
from kspwlo.network import Network, NodeId
from kspwlo.spot import Spot


def with_nodes_at(network: Network, spots: Sequence[Spot]) -> tuple[Network, list[NodeId]]:
    cut = CutNetwork(network, spots)
    if not cut.spots:
        return network, [spot.node for spot in spots]
    ids = network.nodes + tuple(itertools.islice(_free_ids(network), len(cut.spots)))
    return _copied(cut, ids), [ids[cut.index_of(spot)] for spot in spots]


def as_plain_network(cut: CutNetwork) -> Network:
    """With the same numbers, and with the spots as ids. So a registered algorithm can search what it is given."""
    cut.plain_copy = cut.plain_copy or _copied(cut, cut.nodes)
    return cut.plain_copy


def _copied(cut: CutNetwork, ids: Sequence[NodeId]) -> Network:
    network = cut.whole
    changed = Network(
        ids,
        cut.tail,
        cut.head,
        cut.columns,
        weight=network.weight,
        keys=cut.keys,
        text=cut.text,
        x=cut.x,
        y=cut.y,
        crs=network.crs,
        shapes=cut.shapes,
        no_through=cut.no_through,
        forbidden_edges=cut.forbidden_edges,
        forbidden_to_lorries=cut.forbidden_to_lorries,
        local_only=cut.local_only,
        spans=cut.spans,
        mode=network.mode,
        backdrop=network.backdrop,
        name=network.name,
        notes=[*network.notes, _note(cut)],
        attribution=network.attribution,
    )
    # A cut changes neither the angles at a street's junctions, nor how finely streets are measured.
    directions(changed, lambda: tuple(map(cut.spread, directions(network))))
    usual_length(changed, lambda: usual_length(network))
    return changed


def _note(cut: CutNetwork) -> str:
    divided = [column for column in cut.columns if adds_up(cut, column)]
    repeated = [column for column in cut.columns if column not in divided]
    note = f"Nodes added by cutting streets: {len(cut.spots):,}. Shared out by length: {', '.join(divided)}."
    return f"{note} Repeated on each piece: {', '.join(repeated)}." if repeated else note


def _free_ids(network: Network) -> Iterator[NodeId]:
    """Negative numbers among numbers, as OpenStreetMap's editors use for new nodes, and else text."""
    is_numbered = all(isinstance(node, int) for node in network.nodes)
    ids = (-number if is_numbered else f"cut-{number}" for number in itertools.count(1))
    return (node for node in ids if node not in network)
