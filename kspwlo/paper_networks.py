"""Oldenburg and San Joaquin, the paper's planar networks. They state no licence, so they are not bundled."""

from typing import NamedTuple


class PaperNetwork(NamedTuple):
    label: str
    stem: str
    node_lines: int
    edge_lines: int


PAPER_NETWORKS = {
    "oldenburg": PaperNetwork("Oldenburg", "OL", 6_105, 7_035),
    "san-joaquin": PaperNetwork("San Joaquin", "TG", 18_263, 23_874),
}
