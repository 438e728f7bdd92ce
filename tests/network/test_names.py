"""`Network.at` with a name."""

import json
import pickle
from itertools import pairwise

import numpy as np
import pytest

import kspwlo
from kspwlo import KspwloError, Network, cityfile
from kspwlo.commands._main import main
from kspwlo.network.naming import NEAR, labels_of, matches_of
from kspwlo.streets import find_streets

EAST, NORTH = 500_000, 5_600_000
# In metres. Each street runs through its points, and streets that share a point meet there.
STREETS = [
    ("Jakobstraße", [(0, 0), (400, 0), (800, 0)]),
    ("", [(800, 0), (900, 0)]),
    ("Jakobstraße", [(900, 0), (1300, 0)]),
    ("Boxgraben", [(400, 0), (400, 600)]),
    ("Jülicher Straße", [(0, 0), (0, 600)]),
    ("Triq il-Ħabaq", [(0, 600), (400, 600)]),
    ("Kleine Krämerstraße", [(400, 600), (700, 620)]),
    ("", [(700, 620), (800, 600)]),
    ("Church Street", [(800, 0), (800, 600)]),
    ("Long Road", [(1300, 0), (6000, 0)]),
    ("Church Street", [(6000, 0), (6000, 600)]),
    ("Mill Lane", [(6000, 600), (6400, 600)]),
    ("", [(6400, 600), (6430, 630)]),
    ("Spoke", [(6430, 630), (6430, 900)]),
    ("", [(6000, 600), (6000, 640)]),
    ("Parallel", [(6000, 640), (6300, 640)]),
    ("190", [(0, 0), (-300, 0)]),
]
LANDMARKS = [
    ("stop", ["Aachen Hauptbahnhof"], 300, -10),
    ("station", ["Aachen Hauptbahnhof", "Aix-la-Chapelle gare"], 100, -50),
    ("stop", ["Hauptbahnhof"], 250, -10),
    ("station", ["Aachen West"], -200, -20),
    ("park", ["Westpark"], 200, 650, 100),
    ("stop", ["Westpark"], 750, 610),
    ("park", ["Forest"], 3000, 1500, 1400),
    ("stop", ["Boxgraben"], 5000, 10),
    ("district", ["Forst"], 6200, 300),
]


@pytest.fixture(scope="module")
def town():
    steps = [(name, *pair) for name, line in STREETS for pair in pairwise(line)]
    steps += [(name, second, first) for name, first, second in steps]
    nodes = sorted({point for _, line in STREETS for point in line})
    return Network(
        range(len(nodes)),
        [nodes.index(first) for _, first, _ in steps],
        [nodes.index(second) for _, _, second in steps],
        {"length": [np.hypot(*np.subtract(first, second)) for _, first, second in steps]},
        text={"name": [name for name, _, _ in steps]},
        x=[EAST + x for x, _ in nodes],
        y=[NORTH + y for _, y in nodes],
        crs="EPSG:25832",
        landmarks=[(kind, names, EAST + x, NORTH + y, *radius) for kind, names, x, y, *radius in LANDMARKS],
        street_aliases={"Jakobstraße": ["Rue Saint-Jacques"]},
        name="Aachen (drive)",
    )


def position(spot):
    return round(spot.x - EAST), round(spot.y - NORTH)


def refusal(network, text):
    with pytest.raises(KspwloError) as caught:
        network.at(text)
    return caught.value.reason


@pytest.mark.parametrize(
    ("texts", "found", "place"),
    [
        (
            ["Jakobstraße", "Jakobstr.", "JAKOBSTRASSE", " jakob-str ", "Jakobstraße, Aachen", "rue st jacques"],
            "Jakobstraße (street)",
            (633, 0),
        ),
        (["Julicher Str.", "Juelicher Strasse", "Ju\u0308licher Straße"], "Jülicher Straße (street)", (0, 300)),
        (["triq il habaq"], "Triq il-Ħabaq (street)", (200, 600)),
        (
            ["Jakobstraße & Boxgraben", "jakobstr./boxgraben", "Jakobstr. and Boxgraben"],
            "Jakobstraße & Boxgraben (crossing)",
            (400, 0),
        ),
        (["Mill Ln & Spoke"], "Mill Lane & Spoke (crossing)", (6400, 600)),
        (
            ["Hauptbahnhof", "Aachen Hbf", "aachen hauptbahnhof", "Hbf Aachen", "Aix-la-Chapelle Gare"],
            "Aachen Hauptbahnhof (station)",
            (100, 0),
        ),
        (["Aachen Hbf (bus stop)"], "Aachen Hauptbahnhof (stop)", (300, 0)),
        (["West"], "Aachen West (station)", (-200, 0)),
        (["Westpark", "West Park", "Aachen Westpark"], "Westpark (park)", (200, 600)),
        (["Forest"], "Forest (park)", (3000, 0)),
        (["Forst"], "Forst (district)", (6000, 300)),
        (["Church St, Forst", "Church Street near Mill Lane"], "Church Street (street)", (6000, 300)),
        (["Church Street near Jakobstr."], "Church Street (street)", (800, 300)),
    ],
)
def test_what_people_type_is_found(town, texts, found, place):
    for text in texts:
        spot = town.at(text)
        assert (spot.name, position(spot)) == (found, place), text
        assert town.at(**spot.place) == spot and found in repr(spot)


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("Church Street", {"Church Street near Forst": (6000, 300), "Church Street near Jakobstraße": (800, 300)}),
        ("Boxgraben", {"Boxgraben (street)": (400, 300), "Boxgraben (stop)": (5000, 0)}),
    ],
)
def test_places_far_apart_are_listed_by_texts_that_choose_them(town, text, choices):
    reason = refusal(town, text)
    assert reason.kind == "ambiguous-name" and all(label in reason.cause for label in reason.facts["matches"])
    assert {label: position(town.at(label)) for label in reason.facts["matches"]} == choices


@pytest.mark.parametrize(
    ("text", "nearest"),
    [
        ("Krämerstraße", ["Kleine Krämerstraße"]),
        ("Jakopstraße", ["Jakobstraße"]),
        ("Jakobstraße 12", ["Jakobstraße"]),
        ("Jakobstraße, 2", ["Jakobstraße"]),
        ("Jakobstraße, Forst", ["Jakobstraße"]),
        ("Jakobstraße & Boxgrabn", ["Jakobstraße & Boxgraben"]),
        ("Mill Lane & Parallel", ["Mill Lane", "Parallel"]),
        ("Forstr.", ["Forst", "Forest"]),
        ("190", []),
        ("", []),
        ("&", []),
    ],
)
def test_nothing_is_guessed(town, text, nearest):
    reason = refusal(town, text)
    assert (reason.kind, reason.facts["matches"]) == ("unknown-name", nearest)
    assert all(name in reason.cause for name in nearest)


def test_a_network_without_names_says_so(paper):
    assert refusal(paper, "Station").kind == "no-names"


def test_a_list_of_names_gives_ends_for_a_trip(town):
    source, target = town.at(["Hbf", "Jakobstr. & Boxgraben"])
    assert kspwlo.solve(town, source, target, k=1).costs == pytest.approx([300], abs=0.2)


def test_a_name_wins_over_a_folder_and_a_file_is_still_read(town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Westpark").mkdir()
    (tmp_path / "homes").write_text(f"x,y\n{EAST + 50},{NORTH}\n")
    assert town.at("Westpark").name == "Westpark (park)"
    assert list(map(position, town.at("homes"))) == [(50, 0)]
    assert "not a file" in refusal(town, "homes.csv").cause


def test_names_survive_files_and_copies(town, tmp_path):
    cityfile.save(town, tmp_path / "town.kspwlo")
    copies = [
        kspwlo.load(tmp_path / "town.kspwlo"),
        pickle.loads(pickle.dumps(town)),
        town.with_columns(risk=1),
        town.with_nodes_at(x=[EAST + 50], y=[NORTH])[0],
    ]
    for copy in copies:
        assert (copy.landmarks, copy.street_aliases) == (town.landmarks, town.street_aliases)
        assert position(copy.at("Hbf")) == (100, 0)


def test_streets_to_close_are_spelt_as_freely(town):
    assert find_streets(town, "Jakob-Str.")[0].name == "Jakobstraße"


@pytest.mark.slow
def test_every_namesake_in_malta_can_be_chosen(shared):
    malta = kspwlo.load(shared / "osm/malta.osm.pbf")
    chosen = 0
    for name in sorted(set(malta.text["name"]))[::10]:
        matches = matches_of(malta, name)
        for match, label in zip(matches, labels_of(malta, matches), strict=True):
            [again] = matches_of(malta, label)
            assert min(again.point.distance(part.shape) for part in match.parts) < NEAR, label
            chosen += len(matches) > 1
    assert chosen > 100


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["drive", "bike", "walk"])
def test_station_to_park_in_aachen_is_one_command(shared, mode, capsys):
    aachen = [str(shared / "osm/aachen.osm.pbf"), "--load", f"mode={mode}"]
    assert main(["route", *aachen, "--from", "Hauptbahnhof", "--to", "westpark", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["source"]["name"], answer["target"]["name"]) == ("Aachen Hauptbahnhof (station)", "Westpark (park)")
    assert 1500 < answer["routes"][0]["cost"] < 3000


def test_the_bundled_cities_have_what_their_sources_name(gothenburg):
    assert gothenburg.at("Gotaplatsen").name == "Götaplatsen (pedestrian zone)"
    for city in map(kspwlo.load, ("helsinki", "helsinki-drive")):
        assert city.at("Helsinki Cathedral").name == "Helsingin tuomiokirkko (sight)"
        assert city.at("Mannerheimvägen").name == "Mannerheimintie (street)"
