import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import shapely
from osm_server import Reply, replaying
from towns import TOWN_P, osm_xml

import kspwlo
from kspwlo import KspwloError, Network, catalogue, cityfile
from kspwlo.commands._main import main
from kspwlo.network import connectivity, projection

STREET_CITIES = ["gothenburg", "coquimbo", "helsinki", "helsinki-drive"]


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def share(tmp_path, monkeypatch):
    (tmp_path / "share").mkdir()
    monkeypatch.setenv("KSPWLO_DATA", os.pathsep.join([str(tmp_path / "offline"), str(tmp_path / "share")]))
    return tmp_path / "share"


def toy(cost, name="toy"):
    return Network.from_edges([("s", "t", cost)], name=name)


def cost_of(name):
    return kspwlo.load(name).columns["weight"][0]


@pytest.mark.parametrize("name", STREET_CITIES)
def test_a_bundled_city_is_a_whole_street_network(name):
    city = kspwlo.load(name)
    shapes, nodes = city.shapes, np.column_stack([city.x, city.y])
    assert connectivity.main_component(city).all()
    assert "OpenStreetMap" in city.attribution
    assert (city.text["highway"] != "").all() and len(set(city.text["name"])) > 50
    assert len(shapes.points) > 2.5 * city.edge_count
    np.testing.assert_array_equal(shapes.points[shapes.start[:-1]], nodes[city.tail])
    np.testing.assert_array_equal(shapes.points[shapes.start[1:] - 1], nodes[city.head])
    np.testing.assert_allclose(city.columns["length"], projection.line_lengths(shapes, city.crs))
    kmh = city.columns["length"] / city.columns["travel_time"] * 3.6
    assert 4.9 < kmh.min() <= kmh.max() < 121
    arcs = set(zip(city.tail.tolist(), city.head.tolist(), strict=True))
    assert any((v, u) not in arcs for u, v in arcs) == (name != "helsinki")


@pytest.mark.parametrize(
    ("name", "fingerprint"),
    [
        ("gothenburg", "ba21c30e5b71d2dc"),
        ("coquimbo", "6d0f78fed9a9900a"),
        ("helsinki", "c718091d49199298"),
        ("paper-example", "e2de87dee25efc17"),
    ],
)
def test_the_released_cities_never_change(name, fingerprint):
    assert kspwlo.load(name).fingerprint == fingerprint


def test_bundled_cities_know_their_bridges_and_tunnels_if_their_source_does(gothenburg):
    text = gothenburg.text
    assert "Älvsborgsbron" in text["name"][text["bridge"] != ""]
    assert "Tingstadstunneln" in text["name"][text["tunnel"] != ""]
    assert 0 < (text["bridge"] != "").mean() < 0.1
    assert "building_passage" in kspwlo.load("helsinki").text["tunnel"]
    assert list(kspwlo.load("coquimbo").text) == ["name", "highway"]


def test_gothenburg_has_one_river_that_only_its_bridges_and_tunnel_cross(gothenburg):
    [river] = shapely.get_parts(shapely.from_wkb(gothenburg.backdrop["water"]))
    west, _, _, north = shapely.from_wkb(gothenburg.backdrop["extent"]).bounds
    assert (river.bounds[0], river.bounds[3]) == pytest.approx((west, north))
    is_wet = shapely.intersects(gothenburg.shapes.to_lines(), river)
    text = gothenburg.text
    assert ((text["bridge"] != "") | (text["tunnel"] != ""))[is_wet].all()
    assert {"Älvsborgsbron", "Götaälvbron", "Tingstadstunneln"} <= set(text["name"][is_wet])
    assert "The river is an estimate" in gothenburg.summary()


def test_only_helsinki_drive_has_restrictions_and_the_others_say_so():
    city = kspwlo.load("helsinki-drive")
    obeyed, left_out = map(int, re.search(r"Turn restrictions: (\d+) obeyed, (\d+) left out", city.summary()).groups())
    assert (obeyed + left_out, len(city.forbidden_edges) > 20) == (45, True)
    for name in STREET_CITIES[:3]:
        assert "0 obeyed, 0 left out. This bundled city has none" in kspwlo.load(name).summary()


def test_a_download_of_helsinki_keeps_its_name():
    assert catalogue.add_city(toy(1), "Helsinki (drive)").name == "helsinki-drive"
    assert cost_of("helsinki-drive") == 1
    assert kspwlo.load("helsinki-drive.kspwlo").forbidden_edges
    catalogue.remove_city("helsinki-drive")
    assert kspwlo.load("helsinki-drive").forbidden_edges


def test_the_bundled_cities_are_small_and_carry_their_licence():
    paths = [city.path for city in catalogue.list_cities()]
    assert [path.stem for path in paths] == [*STREET_CITIES, "paper-example"]
    assert sum(path.stat().st_size for path in paths) < 5e6
    assert "Open Database License" in paths[0].with_name("LICENSE.md").read_text("utf-8")


def test_the_paper_example_is_the_one_that_the_script_builds(paper):
    from kspwlo_data.rebuild import paper_example

    assert paper.fingerprint == paper_example().fingerprint
    assert (paper.nodes, paper.edge_count) == (("s", "n1", "n2", "n3", "n4", "n5", "t"), 24)


def test_a_name_is_a_path_then_bundled_then_shared_then_cached(tmp_path, share):
    catalogue.add_city(toy(1), "town")
    assert cost_of("town") == 1
    cityfile.save(toy(2), share / "town.kspwlo")
    assert cost_of("town") == 2
    cityfile.save(toy(3), tmp_path / "town")
    assert cost_of("town") == 3
    cityfile.save(toy(4), share / "paper-example.kspwlo")
    assert kspwlo.load("paper-example").node_count == 7
    (tmp_path / "town").unlink()
    assert [cost_of(city.name) for city in catalogue.list_cities()[5:]] == [4, 2, 1]


def test_a_folder_does_not_hide_a_city(tmp_path):
    (tmp_path / "paper-example").mkdir()
    assert kspwlo.load("paper-example").node_count == 7


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Delft, Netherlands (bike)", "delft-netherlands-bike"),
        ("渋谷 区", "渋谷-区"),
        ("../../Up", "up"),
        ("दिल्ली", "दिल्ली"),
    ],
)
def test_a_city_is_added_found_and_removed_by_name_or_label(label, name):
    city = catalogue.add_city(toy(1), label)
    assert city == (name, label, "cache", catalogue.cache_folder() / f"{name}.kspwlo")
    assert kspwlo.load(name).name == kspwlo.load(label.upper()).name == label
    catalogue.remove_city(label)
    assert list(catalogue.cache_folder().iterdir()) == []


@pytest.mark.parametrize("name", ["", "..", "x" * 300, "Gothenburg", "San Joaquin"])
def test_unusable_and_reserved_names_are_refused(name):
    with pytest.raises(KspwloError, match="name"):
        catalogue.add_city(toy(1), name)


def test_shared_folders_are_listed_and_never_changed(share):
    (share / "Village.osm").write_text(osm_xml(TOWN_P, [([2, 1, 3], {"highway": "residential"})]))
    (share / "roads.csv").write_text("source,target,weight\ns,t,5\n")
    assert [city[:3] for city in catalogue.list_cities()[5:]] == [("village", "Village", "shared")]
    assert kspwlo.load("village", mode="walk").nodes == (2, 3)
    assert cost_of("roads.csv") == 5
    for name in ("village", "gothenburg"):
        with pytest.raises(KspwloError, match="Only cached cities"):
            catalogue.remove_city(name)
    assert len(list(share.iterdir())) == 2


def test_a_damaged_entry_is_reported_and_can_be_rebuilt():
    path = catalogue.add_city(toy(1)).path
    path.write_bytes(path.read_bytes()[:25])
    assert catalogue.list_cities()[-1].label == "toy (damaged)"
    with pytest.raises(KspwloError, match=r"damaged.*add it again.*kspwlo cities remove toy"):
        kspwlo.load("toy")
    catalogue.add_city(toy(2))
    assert cost_of("toy") == 2


def test_a_cache_that_cannot_be_written_names_the_remedy(tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    with pytest.raises(KspwloError, match="Set KSPWLO_CACHE"):
        catalogue.add_city(toy(1))


@pytest.mark.slow
def test_two_processes_that_write_one_entry_never_show_a_reader_half_of_it():
    script = (
        "import sys, kspwlo; from kspwlo import catalogue\n"
        "city = kspwlo.Network.from_edges([(n, n + 1, int(sys.argv[1])) for n in range(5000)], name='toy')\n"
        "print(flush=True); sys.stdin.read()\n"
        "for _ in range(30): catalogue.add_city(city); kspwlo.load('toy')"
    )
    catalogue.add_city(toy(1))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    writers = [subprocess.Popen([sys.executable, "-c", script, cost], **pipes) for cost in "12"]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.close()
        writer.stdout.close()
    while any(writer.poll() is None for writer in writers):
        assert set(kspwlo.load("toy").columns["weight"]) in ({1}, {2})
    assert [writer.returncode for writer in writers] == [0, 0]
    assert os.listdir(catalogue.cache_folder()) == ["toy.kspwlo"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("gotenburg", {}, 'Did you mean "gothenburg"'),
        ("St. Gallen", {}, r'kspwlo.download\("St. Gallen"\)'),
        ("roads.csv", {}, 'No file "roads.csv"'),
        ("https://example.org/roads.osm", {}, "Save the file first"),
        ("", {}, "No city or file"),
        ("a\0" + "b" * 5000, {}, "No city or file"),
        ([("s", "t", 1)], {}, "Network.from_edges"),
        ("gothenburg", {"mode": "walk"}, "mode= cannot change it"),
    ],
    ids=range(8),
)
def test_load_says_what_it_could_not_find(source, options, message):
    with pytest.raises(KspwloError, match=message):
        kspwlo.load(source, **options)


@pytest.mark.parametrize(("name", "counts"), [("oldenburg", (6105, 14058)), ("san-joaquin", (18263, 47594))])
def test_the_reserved_names_find_the_published_pairs(shared, monkeypatch, name, counts):
    monkeypatch.setenv("KSPWLO_DATA", str(shared / "networks"))
    network = kspwlo.load(name)
    assert (network.node_count, network.edge_count) == counts
    assert (network.has_coordinates, network.crs, min(network.nodes)) == (True, None, 0)
    assert min(kspwlo.load(f"{name}.gr.gz").nodes) == 1


def test_a_reserved_name_is_fetched_checked_and_kept(shared, share, monkeypatch):
    shutil.copy(shared / "networks/oldenburg.gr.gz", share)
    nodes, edges = ((shared / f"networks/OL.{kind}").read_bytes() for kind in ("cnode", "cedge"))
    with replaying(shared / "replies") as server:
        monkeypatch.setenv("KSPWLO_PAPER_URL", server.environment["KSPWLO_PAPER_URL"])
        with pytest.raises(KspwloError, match=r"HTTP 404.*KSPWLO_DATA"):
            kspwlo.load("oldenburg")
        server.script["paper"] += [Reply(nodes), Reply(b"\n".join(edges.splitlines()[:-9]))]
        with pytest.raises(KspwloError, match="not 6,105 and 14,058"):
            kspwlo.load("oldenburg")
        assert not catalogue.cache_folder().exists()
        server.script["paper"] += [Reply(nodes), Reply(b"\r\n".join(edges.splitlines()))]
        fetched = kspwlo.load("oldenburg")
    assert [seen.query for seen in server.requests[-2:]] == ["/paper/OL.cnode", "/paper/OL.cedge"]
    assert kspwlo.load("Oldenburg").fingerprint == fetched.fingerprint
    with pytest.raises(KspwloError, match=r"No connection.*TG\.cnode"):
        kspwlo.load("san-joaquin")


def test_the_command_adds_lists_and_removes(tmp_path, share, capsys):
    (tmp_path / "village.osm").write_text(osm_xml(TOWN_P, [([2, 1, 3], {"highway": "footway"})]))
    add = ["cities", "add", "village.osm", "--mode", "walk"]
    assert main(add) == 0
    assert 'Load it as "village"' in capsys.readouterr().out
    assert main(add) == 1
    assert "--replace" in capsys.readouterr().err
    assert main([*add, "--replace"]) == main(["cities"]) == 0
    printed = capsys.readouterr()
    assert ["village", "cache", "village"] in [line.split() for line in printed.out.splitlines()]
    assert "offline, which is not a readable folder" in printed.err
    assert [main(["cities", "remove", "village"]) for _ in range(2)] == [0, 1]
    assert 'No cached city "village"' in capsys.readouterr().err


def test_the_command_does_not_look_up_a_mistyped_file_as_a_place(capsys):
    assert main(["cities", "add", "milna.osm.pbf"]) == 1
    assert 'No file "milna.osm.pbf"' in capsys.readouterr().err


def test_renaming_replaces_no_city_and_leaves_bundled_ones(paper, capsys):
    catalogue.add_city(paper, "One")
    catalogue.add_city(paper, "Two")
    for old, new, complaint in [("one", "TWO", "already"), ("one", "", "cannot name"), ("helsinki", "Mine", "bundled")]:
        with pytest.raises(KspwloError, match=complaint):
            catalogue.rename_city(old, new)
    assert catalogue.rename_city("one", "ONE").label == "ONE"
    assert main(["cities", "rename", "one", "Old town"]) == 0
    assert 'Load it as "old-town"' in capsys.readouterr().out
    assert [city.label for city in catalogue.list_cities() if city.origin == "cache"] == ["Old town", "Two"]
    assert kspwlo.load("old-town").fingerprint == paper.fingerprint


@pytest.mark.parametrize(("flags", "answer", "stays"), [([], "", True), ([], "y", False), (["--yes"], "n", False)])
def test_at_a_terminal_removing_asks_first(paper, monkeypatch, flags, answer, stays):
    catalogue.add_city(paper, "One")
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: answer)
    assert main(["cities", "remove", "one", *flags]) == 0
    assert bool(catalogue.find_city("one")) == stays
