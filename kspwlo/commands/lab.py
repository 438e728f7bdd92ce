"""Open the explorer and the lessons in JupyterLab.

The notebooks are copied to a folder of yours. One that you have edited is never overwritten.
An outdated one that you have not edited is replaced; if you had run it, the old copy is kept in "earlier".
Flags that are not listed here go to JupyterLab.

Example:
  kspwlo lab --folder ~/routing-course --port 9000
"""

import argparse
import contextlib
import json
import sys
from pathlib import Path

from kspwlo.commands._notebook_copies import copy_notebooks
from kspwlo.commands._server import hand_over

PASSES_FLAGS_ON = True
EXPLORER = "00_explorer.ipynb"
WORKSPACE = "kspwlo"
EXTENSIONS = Path(__file__).with_name("labextensions")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--folder", type=Path, default=Path("~/kspwlo-notebooks"), help="where the notebooks go (default: %(default)s)"
    )


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.expanduser().resolve()
    news = copy_notebooks(folder)
    print(f"Your notebooks are in {folder}", *news, sep="\n", file=sys.stderr)
    start_page = f"--LabApp.default_url=/lab/workspaces/{WORKSPACE}/tree/{EXPLORER}"
    chosen_already = any("default_url" in flag for flag in arguments.passed_on)
    extensions = f"--LabApp.extra_labextensions_path={EXTENSIONS}"
    flags = [*([] if chosen_already else [start_page]), extensions, *arguments.passed_on]
    return hand_over("jupyterlab", flags, folder, prepare=None if chosen_already else make_workspace)


def make_workspace() -> None:
    """A layout of our own, with the file browser closed. What the user makes of it later is kept."""
    from jupyterlab.commands import get_workspaces_dir
    from jupyterlab_server.workspaces_handler import WorkspacesManager

    layout = {"main": {"dock": None}, "left": {"collapsed": True, "visible": True, "widgets": ["filebrowser"]}}
    with contextlib.suppress(OSError, ValueError):  # JupyterLab then opens as it always does.
        workspaces = WorkspacesManager(get_workspaces_dir())
        if not workspaces.load(WORKSPACE)["data"]:
            saved = {"data": {"layout-restorer:data": layout}, "metadata": {"id": WORKSPACE}}
            workspaces.save(WORKSPACE, json.dumps(saved))
