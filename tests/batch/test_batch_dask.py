"""Batches on a real Dask cluster of two worker processes."""

import os
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import dask
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import kspwlo
from kspwlo.batch import read_batch
from kspwlo.commands._main import main
from kspwlo.trips import random_trips

pytestmark = pytest.mark.slow

WALKS = {"algorithm": "random-walk", "rounds": 10, "seed": 3, "time_limit": None}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        yield client


def finished(client, function):
    """How many tasks of that name have put a result into a worker's memory."""
    changes = client.run_on_scheduler(lambda dask_scheduler: [t[:3] for t in dask_scheduler.transition_log])
    return sum(key.startswith(function) and (old, new) == ("processing", "memory") for key, old, new in changes)


@pytest.mark.parametrize("options", [{}, WALKS | {"totals": "travel_time", "shares": "highway"}])
def test_a_cluster_gives_the_rows_of_one_thread_and_gets_the_network_once(client, gothenburg, options):
    trips = [*random_trips(gothenburg, 60), ("nowhere", None)]
    networks, tasks = finished(client, "loads"), finished(client, "solve_task")
    rows = kspwlo.solve_many(gothenburg, trips, client=client, **options)
    pd.testing.assert_frame_equal(rows, kspwlo.solve_many(gothenburg, trips, workers=1, **options), check_exact=True)
    assert finished(client, "loads") == networks + 1
    assert finished(client, "solve_task") > tasks + 5


def test_a_cluster_sends_homes_to_named_shelters(client, gothenburg):
    homes = pd.DataFrame({"lat": [57.7068, 57.6894], "lon": [11.8991, 11.9629]})
    shelters = pd.DataFrame({"name": ["North", "South"], "lat": [57.7032, 57.6762], "lon": [11.9, 11.96]})
    rows = kspwlo.solve_many(gothenburg, homes, k=1, target=shelters, client=client)
    pd.testing.assert_frame_equal(rows, kspwlo.solve_many(gothenburg, homes, k=1, target=shelters))
    assert rows["target_name"].tolist() == ["North", "South"]


def test_a_cluster_takes_several_ends_stops_and_turn_costs(client, paper):
    pairs, options = [("s", ["n4", "t"]), ({"s", "n1"}, "t")], {"via": ["n3"], "turn_costs": {("n3", "n5", "t"): 1.5}}
    rows = kspwlo.solve_many(paper, pairs, client=client, **options)
    assert set(rows["status"]) == {"complete"}
    pd.testing.assert_frame_equal(rows, kspwlo.solve_many(paper, pairs, workers=1, **options), check_exact=True)


def test_the_command_uses_a_scheduler(client, tmp_path):
    (tmp_path / "pairs.csv").write_text("source,target\ns,t\n")
    tasks = finished(client, "solve_task")
    command = ["batch", "paper-example", str(tmp_path / "pairs.csv"), "-o", str(tmp_path / "out.csv")]
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert read_batch(tmp_path / "out.csv")["cost"].tolist() == [8, 10, 11]
    assert finished(client, "solve_task") == tasks + 1


@pytest.mark.parametrize("victims", [1, 2])
def test_workers_killed_midway_change_nothing(client, gothenburg, victims):
    trips = random_trips(gothenburg, 300, seed=1)
    client.wait_for_workers(2)
    processes, tasks = list(client.run(os.getpid).values()), finished(client, "solve_task")
    midway, killed = threading.Event(), threading.Event()

    def hold_midway():
        """The batch asks this before it hands out more pairs, so it cannot end before the workers are killed."""
        if not midway.is_set() and finished(client, "solve_task") >= tasks + 4:
            midway.set()
            killed.wait()
        return False

    with ThreadPoolExecutor(1) as background:
        never = SimpleNamespace(is_set=hold_midway)
        batch = background.submit(kspwlo.solve_many, gothenburg, trips, client=client, cancel=never, **WALKS)
        batch.add_done_callback(lambda _: midway.set())
        try:
            midway.wait()
            assert not batch.done()
            for process in processes[:victims]:
                os.kill(process, signal.SIGKILL)
        finally:
            killed.set()
        rows = batch.result()
    pd.testing.assert_frame_equal(rows, kspwlo.solve_many(gothenburg, trips, workers=1, **WALKS), check_exact=True)


def test_a_scheduler_that_does_not_answer_is_one_line(tmp_path, capfd):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["batch", "paper-example", "pairs.csv", "-o", str(tmp_path / "a.csv"), "--scheduler", address]) == 1
    [line] = [line for line in capfd.readouterr().err.splitlines() if address in line]
    assert line.startswith("kspwlo: No Dask scheduler")
