"""Starting JupyterLab or Voila in this process, so that Ctrl-C and other signals reach it directly."""

import contextlib
import importlib
from collections.abc import Sequence
from pathlib import Path

_LAUNCHERS = {"jupyterlab": "jupyterlab.labapp", "voila": "voila.app"}


def hand_over(server: str, flags: Sequence[str], folder: Path) -> int:
    """Run the server from `folder` until it stops."""
    with contextlib.chdir(folder):
        importlib.import_module(_LAUNCHERS[server]).main(list(flags))
    return 0
