"""`Route.directions`, and where they are shown."""

import cmath
import json
import math
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
from towns import osm_xml, tags_of

import kspwlo
from kspwlo import KspwloError, export
from kspwlo.commands._main import main
from kspwlo.display.directions.steps import steps_of
from kspwlo.network.directions import turn_angles
from kspwlo.network.projection import to_plane
from kspwlo.trips import random_trips

DEGREES_PER_METRE = 1 / 111_195
ARRIVE = "Arrive at your destination"


def at(town, x, y):
    return town.at(lon=x * DEGREES_PER_METRE, lat=y * DEGREES_PER_METRE)


@pytest.fixture
def build(tmp_path):
    """Each way is its tags and then its points, in metres east and north. By default it is residential."""

    def build(*ways, mode="drive"):
        numbers = {}
        listed = [
            ([numbers.setdefault(point, len(numbers) + 1) for point in points], tags_of(f"highway=residential {tags}"))
            for tags, *points in ways
        ]
        nodes = {number: (x * DEGREES_PER_METRE, y * DEGREES_PER_METRE) for (x, y), number in numbers.items()}
        (tmp_path / "town.osm").write_text(osm_xml(nodes, listed), encoding="utf-8")
        return kspwlo.load(tmp_path / "town.osm", mode=mode)

    return build


def directions(town, source, target, *stops, **options):
    via = [at(town, *stop) for stop in stops]
    return kspwlo.solve(town, at(town, *source), at(town, *target), k=1, via=via, **options).routes[0].directions()


def told(*trip, **options):
    """The steps between the departure and the arrival."""
    steps = directions(*trip, **options)[1:-1]
    return list(zip(steps["action"], steps["instruction"], strict=True))


CROSSROADS = ("name=Main", (0, -200), (0, 0), (0, 200)), ("name=Cross", (-200, 0), (0, 0), (200, 0))


def test_a_turn_between_two_spots(build):
    steps = directions(build(*CROSSROADS), (0, -150), (-120, 10))
    assert steps.columns.tolist() == ["action", "street", "length", "travel_time", "instruction"]
    assert steps["action"].tolist() == ["depart", "left", "arrive"]
    assert steps["street"].tolist() == ["Main", "Cross", "Cross"]
    assert steps["length"].tolist() == pytest.approx([150, 120, 0], rel=0.01)
    assert steps["instruction"].tolist() == ["Head north on Main", "Turn left onto Cross", f"{ARRIVE}, on the right"]


def test_a_turns_seconds_count_for_the_step_that_makes_it(build):
    steps = directions(build(*CROSSROADS), (0, -150), (-120, 0), profile="real")
    assert steps["travel_time"].tolist() == pytest.approx([18, 15 + 14.4, 0], rel=0.01)


@pytest.mark.parametrize(
    ("end", "action"),
    [((150, 150), "slight-right"), ((200, 0), "right"), ((-200, 20), "left"), ((-100, -170), "sharp-left")],
)
def test_the_action_tells_how_sharp_a_turn_is(build, end, action):
    town = build(CROSSROADS[0], ("name=Side", (0, 0), end))
    assert [action for action, _ in told(town, (0, -190), end)] == [action]


def test_there_is_no_step_without_something_to_decide(build):
    assert told(build(*CROSSROADS), (0, -150), (0, 150)) == []
    bend = build(("name=Old", (0, -200), (0, 0), (200, 0)), ("name=New oneway=yes", (200, 0), (200, 200), (0, -200)))
    assert told(bend, (0, -100), (200, 150)) == []
    side_street = build(("name=Old", (0, -200), (0, 0)), ("name=New", (0, 0), (0, 200)), ("name=Side", (0, 0), (99, 0)))
    assert told(side_street, (0, -150), (0, 150)) == []


def test_going_straight_on_is_a_step_where_the_street_ends_or_turns_off(build):
    ahead = ("name=New", (0, 0), (0, 200))
    crossroads = build(("name=Old", (0, -200), (0, 0)), ahead, CROSSROADS[1])
    assert told(crossroads, (0, -150), (0, 150)) == [("continue", "Continue onto New")]
    turning_off = build(("name=Old", (0, -200), (0, 0), (200, 0)), ahead)
    assert told(turning_off, (0, -150), (0, 150)) == [("continue", "Continue straight onto New")]
    assert told(turning_off, (0, -150), (150, 0)) == [("right", "Turn right to stay on Old")]


def test_a_divided_junction_is_one_step(build):
    town = build(
        ("name=Avenue oneway=yes", (10, -300), (10, -10), (10, 10), (10, 300)),
        ("name=Avenue oneway=yes", (-10, 300), (-10, 10), (-10, -10), (-10, -300)),
        ("name=Ring oneway=yes", (-300, -10), (-10, -10), (10, -10), (300, -10)),
        ("name=Ring oneway=yes", (300, 10), (10, 10), (-10, 10), (-300, 10)),
        ("name=Rim", (10, 300), (-10, 300), (-300, 10), (-300, -10), (-900, -900), (-10, -300)),
        ("name=Rim", (10, -300), (300, -10), (300, 10), (10, 300)),
    )
    assert told(town, (10, -100), (-100, 10)) == [("left", "Turn left onto Ring")]
    assert told(town, (10, -100), (-10, -100)) == [("u-turn", "Make a U-turn on Avenue")]


@pytest.mark.parametrize(
    ("offset", "steps"), [(8, ["Continue straight onto New"]), (40, ["Turn right onto Cross", "Turn left onto New"])]
)
def test_a_staggered_junction_is_two_steps_if_it_is_wide(build, offset, steps):
    town = build(
        ("name=Old", (0, -200), (0, 0)),
        ("name=Cross", (-200, 0), (0, 0), (offset, 0), (200, 0)),
        ("name=New", (offset, 0), (offset, 200)),
    )
    assert [words for _, words in told(town, (0, -150), (offset, 150))] == steps


def test_a_narrow_stagger_is_two_steps_if_another_street_lies_straight_ahead(build):
    town = build(
        *CROSSROADS[:1], ("name=Cross", (-200, 0), (0, 0), (12, 0), (200, 0)), ("name=Next", (12, 0), (12, 200))
    )
    assert [action for action, _ in told(town, (0, -150), (12, 150))] == ["right", "left"]


def test_a_cyclist_is_told_on_which_side_a_path_begins_where_the_street_changes_its_name(build):
    town = build(
        ("name=Old", (0, -200), (0, 0)),
        ("name=New", (0, 0), (0, 300)),
        ("highway=cycleway", (0, 0), (6, 0)),
        ("highway=cycleway", (-30, -150), (-30, -250), (60, -250), (6, -40), (6, 0), (6, 300)),
        mode="bike",
    )
    assert told(town, (0, -150), (6, 250)) == [("slight-right", "Keep right onto the cycle path along New")]


def test_forks_and_ramps(build):
    fork = build(("name=Stem", (0, -200), (0, 0)), ("name=West", (0, 0), (-50, 200)), ("name=East", (0, 0), (50, 200)))
    assert told(fork, (0, -150), (-50, 200)) == [("slight-left", "Keep left onto West")]
    town = build(
        ("highway=trunk ref=7", (0, -300), (0, 0), (0, 900), (0, 999)),
        ("highway=trunk_link oneway=yes", (0, 0), (20, 100), (100, 280), (300, 300)),
        ("name=Cross", (300, 300), (900, 300), (0, 900)),
    )
    assert told(town, (0, -200), (0, 500)) == []
    assert told(town, (0, -200), (500, 300)) == [("slight-right", "Keep right onto the ramp towards Cross")]


def roundabout(side, stretch=1):
    """With streets to the four winds. Traffic goes anticlockwise for a side of 1."""
    points = [cmath.rect(20, side * math.tau * step / 16) for step in range(16)]
    ring = [(round(stretch * point.real, 3) + 0, round(point.imag, 3) + 0) for point in points]
    arms = [
        (f"name={name}", ring[4 * side * turn % 16]) for turn, name in enumerate(["East", "North", "West", "South"])
    ]
    return [("junction=roundabout", *ring, ring[0]), *((tags, (x, y), (10 * x, 10 * y)) for tags, (x, y) in arms)]


@pytest.mark.parametrize(("side", "stretch", "exits"), [(1, 1, "ENW"), (-1, 1, "WNE"), (1, 2, "ENW")])
def test_a_roundabouts_exits_are_counted_on_either_side_of_the_road(build, side, stretch, exits):
    town = build(*roundabout(side, stretch))
    ends = {"E": ("East", (150, 0)), "N": ("North", (0, 150)), "W": ("West", (-150, 0))}
    for ordinal, (name, end) in zip(("1st", "2nd", "3rd"), map(ends.get, exits), strict=True):
        assert told(town, (0, -150), end) == [("roundabout", f"At the roundabout, take the {ordinal} exit onto {name}")]


def test_an_exit_at_the_node_of_entry_counts(build):
    town = build(*roundabout(1), ("name=Early oneway=yes", (0, -20), (60, -25), (200, 0)))
    assert told(town, (0, -150), (0, 150)) == [("roundabout", "At the roundabout, take the 3rd exit onto North")]


def test_joining_a_street_at_a_slant_is_a_step(build):
    town = build(("name=Lane", (0, -200), (0, 0)), ("name=Main", (140, -160), (0, 0), (-70, 80)))
    assert told(town, (0, -150), (-35, 40)) == [("slight-left", "Bear left onto Main")]


def test_a_trip_may_start_stop_or_end_on_a_roundabout(build):
    town = build(*roundabout(1))
    assert told(town, (14, -14), (0, 150)) == [("roundabout", "Leave the roundabout onto North")]
    assert told(town, (0, -150), (14, 14)) == [("roundabout", "Enter the roundabout")]
    assert [action for action, _ in told(town, (0, -150), (0, 150), (14, 14))] == ["roundabout", "stop", "roundabout"]


def test_a_block_of_one_way_streets_is_no_roundabout(build):
    corners = [(0, 0), (80, 0), (80, 80), (0, 80), (0, 0)]
    town = build(("name=Block oneway=yes", *corners), ("name=In", (-99, 0), (0, 0)), ("name=Out", (80, 80), (80, 200)))
    assert "roundabout" not in dict(told(town, (-90, 0), (80, 190)))


def test_a_stop_and_turning_back_there(build):
    assert told(build(*CROSSROADS), (0, -150), (150, 0), (-10, 100)) == [
        ("stop", "Arrive at stop 1, on the left"),
        ("u-turn", "Make a U-turn on Main"),
        ("left", "Turn left onto Cross"),
    ]


def test_a_walk_on_pavements_goes_by_their_streets_and_has_no_step_for_a_kerb(build):
    town = build(
        ("name=Main", (0, -900), (0, -8), (0, 0), (0, 8), (0, 900)),
        ("name=Cross", (-900, 0), (-8, 0), (0, 0), (8, 0), (900, 0)),
        ("highway=footway", (8, -300), (8, -12), (12, -8), (300, -8)),
        ("highway=footway", (8, -12), (0, -8), (-8, -12), (-8, 0), (-8, 8), (-8, 300)),
        ("highway=footway", (-8, 8), (-300, 8)),
        mode="walk",
    )
    start = (8, -250)
    assert directions(town, start, (-8, 250))["instruction"].tolist() == ["Head north on Main", ARRIVE]
    assert told(town, start, (-250, 8)) == [("left", "Turn left onto Cross")]
    assert told(town, start, (250, -8)) == [("right", "Turn right onto Cross")]


def test_unnamed_ways_are_called_what_they_are(build):
    town = build(
        CROSSROADS[0],
        ("highway=footway", (0, 0), (100, 0), (200, 0)),
        ("highway=steps", (100, 0), (100, 60)),
        ("highway=footway", (0, 0), (-100, 0)),
        mode="walk",
    )
    steps = directions(town, (0, -150), (100, 60))
    assert steps["instruction"][1:3].tolist() == ["Turn right onto the footpath", "Turn left onto the steps"]
    assert steps["street"][1:3].tolist() == ["", ""]


def test_steps_up_to_a_bridge_are_not_swallowed_by_the_turn_there(build):
    town = build(
        ("name=Under", (0, -200), (0, 0), (0, 200)),
        ("highway=steps", (0, 0), (-12, 8)),
        ("name=Over bridge=yes", (-200, 8), (-12, 8), (200, 8)),
        mode="walk",
    )
    assert [words for _, words in told(town, (0, -150), (150, 8))] == [
        "Turn left onto the steps",
        "Turn sharp right onto Over",
    ]


def test_a_squares_outline_on_the_street_makes_no_fork(build):
    town = build(CROSSROADS[0], ("highway=pedestrian area=yes", (0, 0), (0, 200), (90, 90), (0, 0)), mode="walk")
    assert told(town, (0, -150), (0, 100)) == []


def test_a_cyclist_is_told_to_leave_a_path_that_curves_away(build):
    town = build(
        ("highway=cycleway", (0, -200), (0, 0), (60, 200)),
        ("highway=cycleway", (0, 0), (-12, 0), (-12, 200)),
        ("highway=cycleway", (-12, 0), (-12, -90)),
        mode="bike",
    )
    assert [action for action, _ in told(town, (0, -150), (-12, 150))] == ["left", "right"]


def test_a_ferry(build):
    town = build(
        ("name=Quay", (0, -200), (0, 0)),
        ("route=ferry name=Swan", (0, 0), (0, 900)),
        ("name=Isle", (0, 900), (0, 999)),
        mode="walk",
    )
    words = [words for _, words in told(town, (0, -150), (0, 990))]
    assert words == ["Take the ferry Swan", "Leave the ferry and continue onto Isle"]


@pytest.mark.parametrize("name", ["gothenburg", "helsinki", "helsinki-drive"])
def test_the_steps_add_up_to_the_route(name):
    city = kspwlo.load(name)
    slowed = dict.fromkeys(kspwlo.streets.select(city, highway="secondary"), 2)
    ends = [
        city.at(x=city.x[node] + 2e-4, y=city.y[node]) for node in np.linspace(5, city.node_count - 5, 9, dtype=int)
    ]
    routes = [
        route
        for source, stop, target in zip(ends, ends[1:], ends[2:], strict=False)
        for route in kspwlo.solve(city, source, target, k=2, via=[stop], factors=slowed, profile="real").routes
    ]
    assert len(routes) > 5
    for route in routes:
        steps = route.directions()
        for column in ("length", "travel_time"):
            assert steps[column].min() == 0
            assert steps[column].sum() == pytest.approx(route.real_total(column))
        assert steps["action"].tolist().count("stop") == 1


def test_every_turn_off_a_road_that_goes_straight_on_has_a_step(gothenburg):
    city = gothenburg
    turns = 0
    for trip in random_trips(city, 40):
        route = kspwlo.solve(city, *trip, k=1).routes[0]
        steps = steps_of(route)
        places = to_plane(city, [(step.x, step.y) for step in steps])
        reach = [150 if step.action == "roundabout" else 100 for step in steps]
        for before, after in zip(route.edge_ids, route.edge_ids[1:], strict=False):
            node = city.head[before]
            exits = np.flatnonzero(city.tail == node)
            angles = np.abs(turn_angles(city, np.full(len(exits), before), exits))
            if angles.min() < 20 and angles[exits == after] > 60:
                turns += 1
                assert any(np.hypot(*(places - to_plane(city, [city.x[node], city.y[node]])).T) < reach)
    assert turns > 100


def test_a_trip_of_no_length_and_a_graph_without_lengths(paper):
    assert kspwlo.solve(paper, "s", "s").routes[0].directions()["action"].tolist() == ["arrive"]
    steps = kspwlo.solve(paper, "s", "t").routes[1].directions()
    assert steps["action"].tolist() == ["depart", "slight-right", "arrive"]
    assert steps[["length", "travel_time"]].isna().all(axis=None)


def test_without_coordinates_there_are_none(tmp_path, capsys):
    with pytest.raises(KspwloError, match="Directions need coordinates"):
        kspwlo.solve(kspwlo.Network.from_edges([("s", "t", 1)]), "s", "t").routes[0].directions()
    (tmp_path / "edges.csv").write_text("source,target,weight\ns,t,1\n")
    assert main(["route", str(tmp_path / "edges.csv"), "--from", "s", "--to", "t", "--directions"]) != 0
    printed = capsys.readouterr()
    assert "Directions need coordinates" in printed.err and not printed.out


def test_the_command_prints_them(gothenburg, capsys):
    source, target = random_trips(gothenburg, 1)[0]
    command = ["route", "gothenburg", "--from", str(source), "--to", str(target), "--profile", "real", "--directions"]
    steps = kspwlo.solve(gothenburg, source, target, profile="real").routes[1].directions()
    assert main(command) == 0
    printed = capsys.readouterr().out.split("\nRoute 2\n")[1].splitlines()
    for number, (line, words) in enumerate(zip(printed, steps["instruction"], strict=False), 1):
        assert line.strip().startswith(f"{number}. {words}")
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["routes"][1]["directions"] == steps.to_dict("records")
    assert main(["route", "paper-example", "--from", "s", "--to", "t", "--directions", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["routes"][0]["directions"][0]["length"] is None


def test_gpx_has_them_as_the_points_of_a_route(build, tmp_path):
    town = build(*CROSSROADS)
    path = export.save(kspwlo.solve(town, at(town, 0, -150), at(town, -120, 0)), tmp_path / "trip.gpx")
    assert [child.tag.split("}")[1] for child in ElementTree.parse(path).getroot()] == ["metadata", "rte", "trk"]
    assert gpd.read_file(path, layer="tracks")["name"].tolist() == ["Main, Cross (Exact 1)"]
    cues = gpd.read_file(path, layer="route_points")
    assert cues["name"].tolist() == ["Head north on Main", "Turn left onto Cross", ARRIVE]
    assert cues["type"].tolist() == ["depart", "left", "arrive"]
    places = cues.get_coordinates().to_numpy() / DEGREES_PER_METRE
    assert places == pytest.approx(np.array([(0, -150), (0, 0), (-120, 0)]), abs=0.1)
