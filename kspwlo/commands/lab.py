"""Open the explorer and the lessons in JupyterLab.

The notebooks are copied to a folder of yours. One that you have edited is never overwritten.
An outdated one that you have not edited is replaced; if you had run it, the old copy is kept in "earlier".
Flags that are not listed here go to JupyterLab.

Example:
  kspwlo lab --folder ~/routing-course --port 9000

On a JupyterHub, this line in jupyterhub_config.py does the same for every user:
  c.Spawner.cmd = ["kspwlo", "lab", "--hub"]
"""

import argparse
import contextlib
import hashlib
import importlib.util
import itertools
import json
import os
import sys
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from kspwlo.commands._server import hand_over
from kspwlo.errors import KspwloError
from kspwlo.files.writing import replacing

PASSES_FLAGS_ON = True
EXPLORER = "00_explorer.ipynb"
WORKSPACE = "kspwlo"
EXTENSIONS = Path(__file__).with_name("labextensions")

SHIPPED = "shipped.json"  # For each notebook, the digest of every version's file, and with it that of its cells.
ASIDE = "earlier"

_UPDATED = "Updated {}, which you had not edited."
_PUT_ASIDE = f'Updated {{}}, which you had run but not edited. What you had, with its outputs, is in "{ASIDE}".'
_KEPT = "Kept your own {}. Rename or delete one to get a fresh copy."
_LOCKED = "Could not update {}. Check that you may write there, or name another place with --folder."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--folder", type=Path, default=Path("~/kspwlo-notebooks"), help="where the notebooks go (default: %(default)s)"
    )
    parser.add_argument(
        "--hub", action="store_true", help="be a user's server on a JupyterHub, which runs this command"
    )


def run(arguments: argparse.Namespace) -> int:
    folder = arguments.folder.expanduser().resolve()
    root = _root_on_hub(folder) if arguments.hub else folder
    try:
        news = copy_notebooks(folder)
    except KspwloError as error:
        if not arguments.hub:
            raise
        # A student whose disk is full has no other way in to make room.
        print(error, file=sys.stderr)
        return hand_over("jupyterhub", arguments.passed_on, root)
    print(f"Your notebooks are in {folder}", *news, sep="\n", file=sys.stderr)
    explorer = quote((folder / EXPLORER).relative_to(root).as_posix())
    # A hub's server settles on its start page before JupyterLab has read its own flags.
    server, app = ("jupyterhub", "ServerApp") if arguments.hub else ("jupyterlab", "LabApp")
    start_page = f"--{app}.default_url=/lab/workspaces/{WORKSPACE}/tree/{explorer}"
    chosen_by_hub = arguments.hub and _hub_names_a_page()
    chosen_already = chosen_by_hub or any("default_url" in flag for flag in arguments.passed_on)
    extensions = f"--LabApp.extra_labextensions_path={EXTENSIONS}"
    flags = [*([] if chosen_already else [start_page]), extensions, *arguments.passed_on]
    return hand_over(server, flags, root, prepare=None if chosen_already else make_workspace)


def _hub_names_a_page() -> bool:
    """A bare /lab only chooses JupyterLab, and The Littlest JupyterHub sets it without being asked."""
    return os.environ.get("JUPYTERHUB_DEFAULT_URL", "").strip("/") not in ("", "lab")


def _root_on_hub(folder: Path) -> Path:
    """The folder that the hub shows its user, who keeps other work there too. The notebooks must lie within it."""
    if "JUPYTERHUB_SERVICE_URL" not in os.environ:
        raise KspwloError("--hub is for a server that a JupyterHub starts, by c.Spawner.cmd. Leave it out here.")
    if not importlib.util.find_spec("jupyterhub"):
        raise KspwloError("--hub needs the package jupyterhub in kspwlo's environment. Run: pip install jupyterhub")
    root = Path(os.environ.get("JUPYTERHUB_ROOT_DIR") or Path.cwd()).expanduser().resolve()
    if not folder.is_relative_to(root):
        raise KspwloError(f"The hub shows its user only {root}, and {folder} is outside. Name a --folder within it.")
    return root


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


# The user's copies of the notebooks, kept up to date without losing anything of theirs.
#
# A copy counts as edited if its cells are not those of any version that was shipped. Running a notebook changes its
# file but not its cells. Such a copy is replaced too, but its outputs are the user's, so it is first put aside.


def copy_notebooks(folder: Path) -> list[str]:
    """Copy the notebooks that `folder` lacks, and replace outdated ones. Returns sentences on those that were there."""
    package = resources.files("kspwlo_notebooks")
    versions = json.loads((package / SHIPPED).read_text(encoding="utf-8"))
    outcomes: dict[str, list[str]] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in sorted(file.name for file in package.iterdir() if file.name.endswith(".ipynb")):
            copy = folder / name
            newest = (package / name).read_bytes()
            if not copy.exists():
                copy.write_bytes(newest)
            elif outcome := _update(copy, newest, versions.get(name, {})):
                outcomes.setdefault(outcome, []).append(name)
    except OSError as error:
        raise KspwloError(
            f"Cannot put the notebooks in {folder}: {error.strerror}. Name another place with --folder."
        ) from None
    return [outcome.format(", ".join(names)) for outcome, names in outcomes.items()]


def file_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def cells_digest(content: bytes) -> str | None:
    """It covers what a person types or pastes into the cells. None if this is no notebook.

    Empty cells do not count, because Shift+Enter in the last cell adds one.
    """
    try:
        cells = [
            (c["cell_type"], "".join(c["source"]), c.get("attachments") or {}) for c in json.loads(content)["cells"]
        ]
    except (ValueError, KeyError, TypeError):
        return None
    return file_digest(json.dumps([cell for cell in cells if any(cell[1:])]).encode())


def _update(copy: Path, newest: bytes, versions: dict[str, str]) -> str | None:
    content = copy.read_bytes()
    cells = cells_digest(content)
    if cells == cells_digest(newest):
        return None
    if cells not in versions.values() or copy.is_symlink():
        return _KEPT
    is_untouched = file_digest(content) in versions
    try:
        with replacing(copy) as draft:
            draft.write_bytes(newest)
            if not is_untouched:
                _put_aside(copy, content)
    except KspwloError:
        return _LOCKED
    return _UPDATED if is_untouched else _PUT_ASIDE


def _put_aside(copy: Path, content: bytes) -> None:
    folder = copy.parent / ASIDE
    folder.mkdir(exist_ok=True)
    names = itertools.chain([copy.name], (f"{copy.stem}-{count}.ipynb" for count in itertools.count(2)))
    with next(folder / name for name in names if not (folder / name).exists()).open("xb") as file:
        file.write(content)
