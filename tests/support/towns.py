"""Small networks and files for the tests of loading and snapping."""

import re
from xml.sax.saxutils import quoteattr

import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st

import kspwlo
from kspwlo.network.shapes import Shapes
from kspwlo.trips import random_trips

# As (longitude, latitude).
TOWN_P = {1: (11, 48), 2: (11.01, 48), 3: (11, 48.01)}


def town_graph(places=TOWN_P, streets=((1, 2), (1, 3)), crs="EPSG:4326"):
    graph = nx.Graph(streets, crs=crs)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in places.items())
    return graph


def osm_xml(nodes, ways, ways_first=False, node_tags=None, relations=()):
    """`nodes` maps ids to (longitude, latitude). Each of `ways` is (node ids, tags); they are numbered from 1.

    Each of `relations` is (members, tags), with members written as "from=w1 via=n2 to=w3".
    """

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())

    node_lines = [
        f'<node id="{node}" lat="{lat}" lon="{lon}">{tagged(node_tags[node])}</node>'
        if node in (node_tags or {})
        else f'<node id="{node}" lat="{lat}" lon="{lon}"/>'
        for node, (lon, lat) in nodes.items()
    ]
    way_lines = [
        f'<way id="{number}">' + "".join(f'<nd ref="{node}"/>' for node in refs) + f"{tagged(tags)}</way>"
        for number, (refs, tags) in enumerate(ways, 1)
    ]
    lines = way_lines + node_lines if ways_first else node_lines + way_lines
    lines += [
        f'<relation id="{number}">'
        + "".join(
            f'<member type="{"way" if kind == "w" else "node"}" ref="{ref}" role="{role}"/>'
            for role, kind, ref in re.findall(r"(\w*)=([nw])(\d+)", members)
        )
        + f"{tagged(tags)}</relation>"
        for number, (members, tags) in enumerate(relations, 1)
    ]
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *lines, "</osm>", ""])


def tags_of(text):
    """ "oneway=yes foot=no" as a dictionary."""
    return dict(tag.split("=") for tag in text.split())


def network_with_everything(version=1):
    """What tests/fixtures/city-v1.kspwlo holds, or the fixture of a later version."""
    since_2 = {"forbidden_edges": [(1, 2), (0, 2, 3)], "local_only": [False, True, False, False]}
    since_3 = {"forbidden_to_lorries": [(2, 3)], "spans": {"name": [(0, 0.25, 0.5), (0, 0.75, 1)]}, "mode": "bike"}
    return kspwlo.Network(
        [7, "7", 2.5, ("a", (1, None)), b"\x00\xff", frozenset({1, "x"}), 2**70, "渋谷"],
        [0, 0, 1, 2],
        [1, 1, 2, 3],
        {"length": [1.5, 2, 0, 4], "toll/axle": [np.nan, -1, np.inf, 0]},
        keys=["upper", ("lower", 1), 0, 0],
        text={"name": ["Göta älv", "", "<b>\n", "Göta älv"]},
        x=[11 + node / 100 for node in range(8)],
        y=[48] * 8,
        crs="EPSG:4326",
        shapes=Shapes(
            np.array([0, 3, 5, 7, 9]),
            np.array(
                [[11, 11.005, 11.01, 11, 11.01, 11.01, 11.02, 11.02, 11.03], [48, 48.001, 48, 48, 48, 48, 48, 48, 48]]
            ).T,
        ),
        no_through=[True] + [False] * 7,
        backdrop={"water": b"\x01\x06\x00\x00\x00\x00\x00\x00\x00"},
        name="Everything ✓",
        notes=["A note."],
        attribution="© nobody",
        **(since_2 if version >= 2 else {}),
        **(since_3 if version >= 3 else {}),
    )


def arcs_of(network):
    return sorted(network.edge(edge)[:2] for edge in range(network.edge_count))


def assert_distances_equal_networkx(network, graph, trips=200):
    for source, target in random_trips(network, trips):
        expected = nx.bidirectional_dijkstra(graph, source, target, weight="length")[0]
        assert kspwlo.solve(network, source, target, k=1).costs == pytest.approx([expected], rel=1e-9)


@st.composite
def damaged(draw, data, pieces=()):
    """`data` with a few stretches replaced by noise, by other parts of itself or by one of `pieces`."""
    for _ in range(draw(st.integers(1, 3))):
        start, other = draw(st.integers(0, len(data))), draw(st.integers(0, len(data)))
        filling = draw(st.binary(max_size=2) | st.sampled_from([data[other : other + 40], *pieces]))
        data = data[:start] + filling + data[start + draw(st.integers(0, 8)) :]
    return data
