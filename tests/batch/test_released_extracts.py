"""What an earlier release made from an extract, which this one reads with other columns, times and ways."""

import subprocess
import sys

import pytest
from release import environment_of

import kspwlo
from kspwlo.batch import read_batch, solve_to_file
from kspwlo.scenario import Scenario

pytestmark = pytest.mark.slow

MAKE = """
import sys
from pathlib import Path
import kspwlo
from kspwlo.batch import output, solve_to_file
from kspwlo.geo.projection import to_lonlat
from kspwlo.scenario import Scenario
from kspwlo.trips import random_trips

city = kspwlo.load(sys.argv[1], mode="bike")
assert "comfort" not in city.columns
city_by_car = kspwlo.load(sys.argv[1])
[trip] = random_trips(city_by_car, 1)
places = {}
for end, node in zip(("source", "target"), map(city_by_car.index_of, trip)):
    places[end] = to_lonlat(city_by_car, [city_by_car.x[node], city_by_car.y[node]])[0, ::-1].tolist()
scenario = Scenario(sys.argv[1], city_by_car.fingerprint, *trip, algorithms=("svp+",), places=places)
Path("car.json").write_text(scenario.to_json())

steps = kspwlo.streets.select(city, highway="steps")  # which are no longer ridden at full speed
Path("steps.csv").write_text("".join(f"{a},{b}\\n" for a, b, _ in steps))
Path("short.csv").write_text("{},{}\\n".format(*city.edge(int(city.columns["length"].argmin()))))
solve_to_file(city, "short.csv", "length.csv", k=1)
solve_to_file(city, "steps.csv", "time.csv", k=1, weight="travel_time")
output.Output.finish = lambda *_: None
solve_to_file(city, "steps.csv", "unfinished.csv", k=1, weight="travel_time")
"""


@pytest.fixture(scope="module")
def made(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    environment = environment_of() | {"NUMBA_DISABLE_JIT": "1"}  # A few searches take less time than compiling.
    subprocess.run(
        [sys.executable, "-c", MAKE, shared / "osm/portland.osm.pbf"], cwd=folder, env=environment, check=True
    )
    return folder


@pytest.fixture(scope="module")
def city(shared):
    return kspwlo.load(shared / "osm/portland.osm.pbf", mode="bike")


@pytest.mark.filterwarnings("ignore:This scenario was made on different map data")
def test_a_scenario_opens_with_its_own_ends(made):
    scenario = Scenario.read(made / "car.json")
    route = scenario.solve()["svp+"].routes[0]
    assert (route.source, route.target) == (scenario.source, scenario.target)


def test_a_batch_whose_routes_still_hold_is_studied(made, city):
    rows = read_batch(made / "length.csv")
    assert rows.attrs["kspwlo"]["network"]["hash"] != city.fingerprint
    assert kspwlo.edge_load(city, rows)[["u", "v", "key"]].values.tolist() == [list(rows.edges[0][0])]


def test_a_batch_on_changed_times_opens_but_is_not_taken_for_this_networks(made, city):
    assert read_batch(made / "time.csv")["status"].tolist() == ["complete"] * 6
    with pytest.raises(kspwlo.KspwloError, match=r"way of reading it.*(now costs|lacks the edge)") as raised:
        kspwlo.edge_load(city, made / "time.csv")
    assert raised.value.kind == "changed-network"


def test_resuming_on_changed_times_is_refused_and_loses_nothing(made, city):
    with pytest.raises(kspwlo.KspwloError, match=r"begun with other map data .* other streets or weights"):
        solve_to_file(city, made / "steps.csv", made / "unfinished.csv", k=1, weight="travel_time")
    assert len(read_batch(made / "unfinished.csv")) == 6
