"""Any network file: unpacked, recognised, and handed to its reader."""

import os
from pathlib import Path
from typing import Any

from kspwlo.network import Network
from kspwlo.readers.dimacs import read_authors_gr, read_dimacs
from kspwlo.readers.unpacking import opened


def read_file(path: str | os.PathLike[str], **options: Any) -> Network:
    with opened(Path(path)) as source:
        reader = read_authors_gr if source.head().startswith(b"d") else read_dimacs
        return reader(source, **{"name": source.stem, **options})
