"""An area spares or closes only the part of an edge that is a bridge or a tunnel."""

import numpy as np
import pytest
import shapely

import kspwlo
from kspwlo import KspwloError, Network, cityfile
from kspwlo.network.polygons import edges_within
from kspwlo.readers.osm.ways import StreetBuilder
from kspwlo.streets import select

METRES_PER_DEGREE = 111_319.5
BOTH_WAYS = [(100, 500, 0), (500, 100, 0)]


def street(*stretches):
    """From x = 100 to 500, as ways `(x from, x to, tags)`. A node's id is its x."""
    builder = StreetBuilder("drive")
    for start, end, tags in stretches:
        builder.add({"highway": "residential"} | tags, [(x, round(x / METRES_PER_DEGREE, 7), 0) for x in (start, end)])
    return builder.build("Street")


def between(west, east):
    return shapely.box(west / METRES_PER_DEGREE, -0.001, east / METRES_PER_DEGREE, 0.001)


def with_one(structure, value="yes"):
    return street((100, 450, {}), (450, 460, {structure: value}), (460, 500, {}))


@pytest.mark.parametrize("structure", ["bridge", "tunnel"])
@pytest.mark.parametrize(
    ("west", "east", "on_it", "off_it"),
    [(200, 300, False, True), (452, 458, True, False), (450, 460, True, False), (440, 455, True, True)],
)
def test_only_the_part_inside_the_area_counts(tmp_path, structure, west, east, on_it, off_it):
    built = with_one(structure)
    assert built.nodes == (100, 500)
    cityfile.save(built, tmp_path / "street.kspwlo")
    for network in (built, kspwlo.load(tmp_path / "street.kspwlo"), built.with_columns(risk=1)):
        for wanted, is_selected in ((True, on_it), ("yes", on_it), (False, off_it), ("no", off_it)):
            found = select(network, within=between(west, east), **{structure: wanted})
            assert found == (BOTH_WAYS if is_selected else [])
        assert select(network, within=between(west, east)) == BOTH_WAYS


def test_an_area_can_spare_its_bridges_and_never_spares_tunnels():
    for structure, closed in (("bridge", 0), ("tunnel", 2)):
        assert edges_within(with_one(structure), between(452, 458), spare_bridges=True).sum() == closed
        assert edges_within(with_one(structure), between(200, 458), spare_bridges=True).sum() == 2


def test_all_criteria_hold_for_the_same_part():
    network = street((100, 200, {"tunnel": "yes"}), (200, 300, {"bridge": "viaduct"}), (300, 500, {}))
    assert select(network, within=between(150, 250), bridge=False, tunnel=False) == []
    assert select(network, within=between(150, 350), bridge=False, tunnel=False) == BOTH_WAYS
    assert select(network, within=between(150, 250), bridge="viaduct", highway="residential") == BOTH_WAYS
    assert select(network, within=between(150, 250), bridge="movable") == []


@pytest.mark.parametrize(("at", "bridges"), [(300, 2), (455, 4)])
def test_cutting_leaves_a_bridge_where_it_is(at, bridges):
    cut, _ = with_one("bridge").with_nodes_at(lon=[at / METRES_PER_DEGREE], lat=[0])
    assert len(select(cut, bridge=True)) == bridges
    assert len(select(cut, within=between(450, 460), bridge=True)) == bridges
    assert select(cut, within=between(450, 460), bridge=False) == []
    assert len(select(cut, within=between(200, 250), bridge=False)) == 2
    assert len(select(cut, within=between(470, 480), bridge=False)) == 2


def test_a_column_of_ones_own_holds_for_whole_edges():
    network = with_one("bridge").with_columns(bridge="yes")
    assert select(network, within=between(200, 300), bridge=True) == BOTH_WAYS
    assert not edges_within(network, between(200, 300), spare_bridges=True).any()


def test_spans_follow_their_edges_and_bad_ones_are_refused():
    def network(*spans):
        return Network("ab", [1, 0], [0, 1], {"length": [1, 1]}, text={"bridge": ["yes", ""]}, spans={"bridge": spans})

    assert network((0, 0.25, 0.5)).spans["bridge"].tolist() == [(1, 0.25, 0.5)]
    for span in [(2, 0, 1), (0, 0.5, 0.25), (0, 0, np.nan), (0, 1), "abc"]:
        with pytest.raises(KspwloError, match='spans of "bridge"'):
            network(span)


def test_gothenburgs_bridges_end_before_their_edges_do():
    city = kspwlo.load("gothenburg")
    everywhere = shapely.box(11, 57, 13, 58)
    assert set(select(city, within=everywhere, bridge=False)) & set(select(city, bridge=True))
