"""Oldenburg and San Joaquin, the paper's planar networks. They state no licence, so they are not bundled."""

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

from kspwlo.downloading.area import DownloadError
from kspwlo.errors import KspwloError
from kspwlo.network import Network
from kspwlo.readers.files import read_file

PUBLISHER_URL = "https://users.cs.utah.edu/~lifeifei/research/tpq/"
MAX_FILE_BYTES = 10**7
READ_SECONDS = 20


class PaperNetwork(NamedTuple):
    label: str
    stem: str
    node_count: int
    edge_count: int


PAPER_NETWORKS = {
    "oldenburg": PaperNetwork("Oldenburg", "OL", 6_105, 14_058),
    "san-joaquin": PaperNetwork("San Joaquin", "TG", 18_263, 47_594),
}


def fetch(paper: PaperNetwork) -> Network:
    """The network from its publisher. Copies differ in their line ends, so it is checked by counts, not by a hash."""
    base = (os.environ.get("KSPWLO_PAPER_URL") or PUBLISHER_URL).rstrip("/")
    nodes = f"{paper.stem}.cnode"
    edges = f"{paper.stem}.cedge"
    try:
        with tempfile.TemporaryDirectory(prefix="kspwlo-") as scratch:
            for file in (nodes, edges):
                Path(scratch, file).write_bytes(_get(f"{base}/{file}"))
            network = read_file(Path(scratch, edges), name=paper.label)
        if (network.node_count, network.edge_count) != (paper.node_count, paper.edge_count):
            raise DownloadError(
                f"The files hold {network.node_count:,} nodes and {network.edge_count:,} edges, "
                f"not {paper.node_count:,} and {paper.edge_count:,}.",
                "partial",
            )
    except KspwloError as error:
        raise DownloadError(
            f"Cannot fetch {paper.label} from {base}/. {error} "
            f"You can also put {nodes} and {edges} in a folder named in KSPWLO_DATA.",
            getattr(error, "kind", "partial"),
        ) from None
    return network


def _get(url: str) -> bytes:
    from kspwlo.downloading.service import Transfer  # Imported on use: it loads `requests`, which is slow.

    transfer = Transfer(url, READ_SECONDS, MAX_FILE_BYTES)
    reply = transfer.send("GET")
    if not reply.ok:
        raise DownloadError(f"The server answered HTTP {reply.status_code}.")
    return bytes(transfer.body)
