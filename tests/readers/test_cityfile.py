import datetime
import gzip
import json
import pickle
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from towns import damaged, network_with_everything

import kspwlo
from kspwlo import KspwloError, Network, cityfile
from kspwlo.errors import Note, Reason

FIXTURE = Path(__file__).parents[1] / "fixtures" / "city-v1.kspwlo"
SECOND = FIXTURE.with_name("city-v2.kspwlo")
NEWEST = FIXTURE.with_name("city-v3.kspwlo")
FIRST_LINE, _, PACKED = NEWEST.read_bytes().partition(b"\n")


def assert_same(found, expected):
    assert repr(found.nodes[:5]) == repr(expected.nodes[:5])
    for field in ("nodes", "name", "notes", "attribution", "crs", "weight", "backdrop", "forbidden_edges"):
        assert getattr(found, field) == getattr(expected, field)
    for field in ("mode", "forbidden_to_lorries", "spans"):
        np.testing.assert_equal(getattr(found, field), getattr(expected, field))
    for field in ("tail", "head", "keys", "x", "y", "no_through", "local_only", "columns", "text", "shapes"):
        np.testing.assert_equal(getattr(found, field), getattr(expected, field))


def test_a_city_keeps_everything(tmp_path):
    cityfile.save(network_with_everything(3), tmp_path / "all.kspwlo")
    assert_same(cityfile.read(tmp_path / "all.kspwlo"), network_with_everything(3))


def test_version_1_still_opens():
    assert_same(kspwlo.load(FIXTURE), network_with_everything())


def test_version_1_says_how_to_get_restrictions_even_after_it_is_saved_again(tmp_path):
    cityfile.save(kspwlo.load(FIXTURE), tmp_path / "again.kspwlo")
    for path in (FIXTURE, tmp_path / "again.kspwlo"):
        assert re.search("knows no restrictions.*refresh=True.*--replace", kspwlo.load(path).summary())


def test_version_2_still_opens():
    assert_same(kspwlo.load(SECOND), network_with_everything(2))
    assert "Turn restrictions: 2 obeyed, 0 left out." in kspwlo.load(SECOND).summary()


def test_version_3_still_opens():
    assert_same(kspwlo.load(NEWEST), network_with_everything(3))


def test_a_street_map_of_version_1_or_2_gets_its_mode_on_opening():
    names = ("extract-bike-v2", "extract-drive-v2", "downloaded-city-v1", "city-v2")
    assert [kspwlo.load(FIXTURE.with_stem(name)).mode for name in names] == ["bike", "drive", "drive", None]
    assert [kspwlo.load(name).mode for name in ("helsinki", "coquimbo", "paper-example")] == ["walk", "drive", None]


def test_every_copy_keeps_the_mode_whatever_its_speeds(tmp_path):
    slow = kspwlo.load("helsinki-drive").with_columns(travel_time=1e6)
    cut, _ = slow.with_nodes_at(lat=[60.1695], lon=[24.9453])
    cityfile.save(cut, tmp_path / "slow.kspwlo")
    assert cut.node_count > slow.node_count
    assert kspwlo.load(tmp_path / "slow.kspwlo", name="Slow").mode == "drive"


@pytest.mark.parametrize("positions", [None, {"s": (0, 0), "t": (3, 4)}])
def test_a_network_without_shapes_keeps_its_fingerprint(tmp_path, positions):
    network = Network.from_edges([("s", "t", 4), ("s", "t", 3)], positions=positions)
    cityfile.save(network, tmp_path / "toy.kspwlo")
    again = cityfile.read(tmp_path / "toy.kspwlo")
    assert (again.fingerprint, again.has_coordinates) == (network.fingerprint, positions is not None)


def test_a_city_is_recognised_under_any_name_and_packed(tmp_path):
    (tmp_path / "upload.bin").write_bytes(gzip.compress(FIXTURE.read_bytes()))
    assert_same(kspwlo.load(tmp_path / "upload.bin"), network_with_everything())


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, paper, monkeypatch):
    path = tmp_path / "city.kspwlo"
    cityfile.save(paper, path)
    with pytest.raises(KspwloError, match="cannot hold 2020-01-01, a date"):
        cityfile.save(Network.from_edges([(datetime.date(2020, 1, 1), "t", 1)]), path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(KspwloError, match="No space left"):
        cityfile.save(network_with_everything(), path)
    assert list(tmp_path.iterdir()) == [path]
    assert cityfile.read(path).fingerprint == paper.fingerprint


def test_a_newer_version_is_refused(tmp_path):
    (tmp_path / "new.kspwlo").write_bytes(b"kspwlo city 4\nwhatever comes then")
    with pytest.raises(KspwloError, match=r"newer kspwlo.*Upgrade"):
        kspwlo.load(tmp_path / "new.kspwlo")


@pytest.mark.slow
def test_every_truncation_and_any_flipped_byte_is_reported(tmp_path):
    whole, path = FIXTURE.read_bytes(), tmp_path / "bad.kspwlo"
    flipped = [whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :] for at in range(30, len(whole))]
    for data in [whole[:size] for size in range(len(whole))] + flipped:
        path.write_bytes(data)
        with pytest.raises(cityfile.DamagedCityError, match=r"bad\.kspwlo is damaged"):
            cityfile.read(path)


def test_a_small_file_that_unpacks_to_a_huge_block_is_refused(tmp_path, monkeypatch):
    name, contents, blocks = gzip.decompress(PACKED).split(b"\n", 2)
    contents = json.loads(contents)
    contents["blocks"].append(["backdrop/park", "|u1", 4 * 10**6])
    stream = b"\n".join([name, json.dumps(contents).encode(), blocks + bytes(4 * 10**6)])
    (tmp_path / "bomb.kspwlo").write_bytes(FIRST_LINE + b"\n" + gzip.compress(stream))
    assert "park" in cityfile.read(tmp_path / "bomb.kspwlo").backdrop
    monkeypatch.setattr(cityfile, "ALWAYS_READ_BYTES", 10**6)
    with pytest.raises(cityfile.DamagedCityError):
        cityfile.read(tmp_path / "bomb.kspwlo")


@pytest.mark.slow
@settings(max_examples=300)
@given(damaged(gzip.decompress(PACKED), [b"null", b"[]", b"-1", b"{}", b'""', b"1e999"]))
def test_a_sound_stream_with_senseless_contents_raises_only_our_error(tmp_path, contents):
    (tmp_path / "odd.kspwlo").write_bytes(FIRST_LINE + b"\n" + gzip.compress(contents))
    with suppress(KspwloError):
        network = cityfile.read(tmp_path / "odd.kspwlo")
        assert network.name in network.summary()


def test_notes_keep_their_kind_whatever_their_words(tmp_path):
    note = Note(Reason("no-restrictions", "Reworded.", "In Python."))
    cityfile.save(
        Network("ab", [0], [1], {"length": [1]}, notes=[note, "Turn restrictions, says a user."]), tmp_path / "a.kspwlo"
    )
    again = pickle.loads(pickle.dumps(kspwlo.load(tmp_path / "a.kspwlo")))
    assert [getattr(note, "reason", None) for note in again.notes] == [note.reason, None]
    assert "Reworded. In Python." in again.summary()
    assert "0 obeyed" not in again.summary()
