"""Several files that are uploaded together."""

from pathlib import Path

import pytest

import kspwlo
from kspwlo_widgets.explorer.tabs.uploads import Upload

LINKS = b"from_node_id,to_node_id,length\n1,2,5\n"
NODES = b"node_id,x_coord,y_coord\n1,0,0\n2,3,4\n"


def received(files):
    upload = Upload("upload", 10_000)
    upload.receive({"step": "begin", "total": sum(map(len, files.values()))})
    for name, content in files.items():
        upload.receive({"step": "chunk", "name": name, "buffers": [content]})
    return upload.receive({"step": "end"})


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"link.csv": LINKS, "node.csv": NODES}, "GMNS network"),
        ({"Link.csv": LINKS, "NODE.csv": NODES, "config.csv": b"dataset_name\nTown\n", "lane.csv": b"a\n"}, "Town"),
    ],
)
def test_the_tables_of_a_gmns_network_arrive_as_one(files, name):
    with received(files) as folder:
        [path] = Path(folder).iterdir()
        network = kspwlo.load(path)
    assert (network.name, network.edge_count, network.x.tolist()) == (name, 1, [0, 3])


def test_two_networks_stay_two():
    with received({"link.csv": LINKS, "roads.csv": LINKS}) as folder:
        assert sorted(path.name for path in Path(folder).iterdir()) == ["link.csv", "roads.csv"]
