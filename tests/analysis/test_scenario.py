import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from kspwlo import Area, KspwloError, Network, Similarity, TurnCosts
from kspwlo.scenario import Scenario, places_of

FIXTURE = Path(__file__).parents[1] / "fixtures" / "scenario_v1.json"
FIXTURE_3 = FIXTURE.with_name("scenario_v3.json")
SAVED = json.loads(FIXTURE.read_text())
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["s", "esx", "order", "source"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["esx", "order", "source"]), inner),
    max_leaves=6,
)


@pytest.mark.filterwarnings("error")
def test_version_1_opens_and_keeps_all_when_saved_again():
    scenario = Scenario.read(FIXTURE)
    assert scenario.solve()["exact"].costs == [11, 12]
    assert Scenario.read(scenario.to_json()) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_a_windows_editor_opens(tmp_path, encoding):
    (tmp_path / "s.json").write_text(FIXTURE.read_text(), encoding=encoding, newline="\r\n")
    assert Scenario.read(tmp_path / "s.json") == Scenario.read(FIXTURE)


def test_ids_keep_their_types():
    scenario = Scenario("grid", "0", (0, ("a", 1)), np.int64(2**60 + 1), avoid=(((0, 1), "7", 0),))
    assert Scenario.read(scenario.to_json()) == scenario


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (SAVED | {"version": 5}, "Upgrade kspwlo"),
        (SAVED | {"k": 0}, '"k": k is 0'),
        (SAVED | {"avoid": [1]}, '"avoid" is missing or damaged'),
        ({"type": "FeatureCollection"}, "not a kspwlo scenario"),
        ('{"format": "kspwlo-sce', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        ("missing.json", "Cannot read"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_wrong_is_named(source, words):
    with pytest.raises(KspwloError, match=words):
        Scenario.read(source)


@given(st.sampled_from([*sorted(SAVED), "via", "at_most", "turn_costs", "lorry", "areas"]), ANY_JSON)
def test_only_our_error_comes_out_of_a_damaged_scenario(paper, key, value):
    with contextlib.suppress(KspwloError):
        fitted, _ = Scenario.read(SAVED | {key: value}).fitted_to(paper)
        assert fitted.source is None or fitted.source in paper


def test_on_newer_map_data_the_ends_are_found_by_place():
    newer = Network([7, 1], [0], [1], {"length": [744]}, x=[11, 11.01], y=[48, 48], crs="EPSG:4326")
    old = Scenario("town", "old", 1, 2, avoid=((1, 2, 0),), places={"source": (48, 11), "target": (48, 11.01)})
    fitted, warning = old.fitted_to(newer)
    assert (fitted.source, fitted.target, fitted.avoid) == (7, 1, ())
    assert all(words in warning for words in ("different map data", "Left out 1 closed", "source moved"))
    with pytest.warns(UserWarning, match="different map data"):
        assert old.solve(newer)["exact"].costs == [744]


@pytest.mark.filterwarnings("error")
def test_version_3_opens_and_keeps_all_when_saved_again():
    scenario = Scenario.read(FIXTURE_3)
    assert (scenario.source, scenario.via, scenario.similarity) == (["s", "n1"], ("n3",), Similarity(nodes=True))
    assert scenario.solve()["exact"].costs == [8, 8.5, 9]
    assert Scenario.read(scenario.to_json()) == scenario


@pytest.mark.parametrize(
    "new",
    [
        {"source": [(0, 1), (0, 2)]},
        {"target": ["a", 7]},
        {"via": ((1, 1),)},
        {"at_most": {"length": 5.0}},
        {"turn_costs": "typical"},
        {"turn_costs": TurnCosts(1, 2, 3)},
        {"turn_costs": {((0, 1), "a", 7): 3.0}},
        {"similarity": Similarity(nodes=True)},
        {"lorry": {"weight": 7.5, "hazmat": True}},
        {"areas": (Area(shapely.box(0, 0, 1 / 3, 1), 2, "Jam", spare_bridges=True, crs="EPSG:3006"),)},
    ],
    ids=lambda new: str(new)[:50],
)
def test_every_option_is_read_as_it_was_written(new):
    plain = {"network": "grid", "fingerprint": "0", "source": (0, 0), "target": (5, 5)}
    scenario = Scenario(**plain | new)
    assert Scenario.read(scenario.to_json()) == scenario


def street(ids, kilometres):
    """Nodes along the equator, joined both ways."""
    tails, heads = [*range(len(ids) - 1), *range(1, len(ids))], [*range(1, len(ids)), *range(len(ids) - 1)]
    x, lengths = np.array(kilometres) / 111.32, np.tile(np.diff(kilometres), 2)
    return Network(ids, tails, heads, {"length": lengths}, x=x, y=0 * x, crs="EPSG:4326")


def test_on_newer_map_data_all_ends_and_stops_are_found_by_place():
    old, newer = street([*"abcdefg"], [0, 1, 2, 2.1, 4, 5, 9]), street([*"bxyzf"], [0, 1, 2, 4, 5])
    trip = {"source": ["a", "b"], "target": ["f", "g"], "via": ("c", "d", "e")}
    saved = Scenario("town", old.fingerprint, **trip, places=places_of(old, **trip), turn_costs={(*"abc",): 1})
    assert saved.fitted_to(old) == (saved, "")
    fitted, warning = Scenario.read(saved.to_json()).fitted_to(newer)
    assert (fitted.source, fitted.via, fitted.target, fitted.turn_costs) == (["b", "x"], ("y", "y", "z"), "f", None)
    for words in ("2 of its 2 sources moved", "1 of its 2 targets is not here", "of 1 turn"):
        assert words in warning
    assert fitted.solve(newer)["exact"].costs[0] == 4
