"""A network and a table of pairs call their two ends by the same names."""

import pandas as pd
import pytest

import kspwlo
from kspwlo.commands._main import main
from kspwlo.files.headers import SIDES

HEADERS = [f"{near}_node;{far}_node" for near, far in SIDES if not near.isdigit()]
HEADERS += ["Tail;Head", "pickup;dropoff", "Origin;Destination", "u;v", "node1;node2"]


@pytest.mark.parametrize("header", HEADERS)
def test_one_file_serves_as_a_network_and_as_its_pairs(tmp_path, header):
    # The ends are not the first two columns, so only their names can find them.
    path = tmp_path / "both.csv"
    path.write_text(f"Counted in May;;\nlength;{header}\n2,5;11;12\n4,25;12;13\n", encoding="cp1252")
    network = kspwlo.load(path)
    assert kspwlo.solve(network, 11, 13, k=1).routes[0].cost == 6.75

    output = tmp_path / "routes.csv"
    assert main(["batch", str(path), str(path), "-o", str(output), "-k", "1", "--workers", "1"]) == 0
    routes = pd.read_csv(output)
    assert routes[["source", "target", "cost"]].to_numpy().tolist() == [[11, 12, 2.5], [12, 13, 4.25]]


@pytest.mark.parametrize("first", ["s,t", "o,d", "a,b"])
def test_letters_that_could_name_columns_are_nodes_in_a_file_without_a_header(tmp_path, first):
    path = tmp_path / "edges.csv"
    path.write_text(f"{first},1\n{first[-1]},x,2\n", encoding="utf-8")
    assert kspwlo.solve(kspwlo.load(path), first[0], "x", k=1).routes[0].cost == 3


def test_two_letters_name_the_columns_unless_one_is_also_a_node(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("s,t\nt,x\n", encoding="utf-8")
    assert set(kspwlo.load(path).nodes) == {"s", "t", "x"}
    path.write_text("s,t\nw,x\ns,t\nx,y\n", encoding="utf-8")
    assert set(kspwlo.load(path).nodes) == {"w", "x", "y"}
