"""`kspwlo lab` and `kspwlo app` up to the point where the server starts. The browser tests take it from there."""

import json
import os
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import SimpleNamespace

import filelock
import psutil
import pytest

from kspwlo import catalogue
from kspwlo.commands._main import main
from kspwlo.commands._server import compiling_in_background
from kspwlo.commands.lab import EXTENSIONS
from kspwlo.search.compiling import make_ready


@pytest.fixture
def started(monkeypatch, tmp_path):
    monkeypatch.setenv("JUPYTERLAB_WORKSPACES_DIR", str(tmp_path / "workspaces"))
    calls = []
    monkeypatch.setattr("jupyterlab.labapp.main", lambda flags: calls.append((Path.cwd(), flags)))
    return calls


def test_lab_passes_flags_on_and_adds_only_its_start_page_and_extension(tmp_path, started):
    assert main(["lab", "--port", "9000", "--folder", str(tmp_path), "--no-browser"]) == 0
    start_page = "--LabApp.default_url=/lab/workspaces/kspwlo/tree/00_explorer.ipynb"
    flags = [start_page, f"--LabApp.extra_labextensions_path={EXTENSIONS}", "--port", "9000", "--no-browser"]
    assert started == [(tmp_path.resolve(), flags)]
    cell, *guide = json.loads((tmp_path / "00_explorer.ipynb").read_text(encoding="utf-8"))["cells"]
    assert {other["cell_type"] for other in guide} == {"markdown"}
    assert (cell["cell_type"], cell["outputs"]) == ("code", [])


def test_lab_never_overwrites_an_edited_notebook(tmp_path, started, capsys):
    (tmp_path / "00_explorer.ipynb").write_text("mine")
    main(["lab", "--folder", str(tmp_path)])
    assert (tmp_path / "00_explorer.ipynb").read_text() == "mine"
    assert "Kept your own 00_explorer.ipynb" in capsys.readouterr().err


def test_lab_says_when_the_folder_cannot_be_made(tmp_path, started, capsys):
    (tmp_path / "file").touch()
    assert main(["lab", "--folder", str(tmp_path / "file")]) == 1
    assert "--folder" in capsys.readouterr().err
    assert started == []


@pytest.fixture
def started_by_hub(monkeypatch, tmp_path, started):
    """A stand-in for the hub's server, which notes its child processes. tests/benchmarks/hub.py runs the real one."""
    before = set(psutil.Process().children())

    def serve(flags):
        started.append((Path.cwd(), flags[:1], set(psutil.Process().children()) - before))

    monkeypatch.setitem(sys.modules, "jupyterhub", SimpleNamespace(__spec__=ModuleSpec("jupyterhub", None)))
    monkeypatch.setitem(sys.modules, "jupyterhub.singleuser", SimpleNamespace(main=serve))
    monkeypatch.setenv("JUPYTERHUB_SERVICE_URL", "http://127.0.0.1:0")
    for name in ("JUPYTERHUB_ROOT_DIR", "JUPYTERHUB_DEFAULT_URL"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    return started


@pytest.mark.parametrize(("notebook_dir", "path"), [("", "work/my%20course"), ("work", "my%20course")])
def test_on_a_hub_the_user_keeps_their_folder_and_gets_the_lessons_without_a_compiler(
    tmp_path, started_by_hub, monkeypatch, notebook_dir, path
):
    monkeypatch.setenv("JUPYTERHUB_ROOT_DIR", notebook_dir)
    assert main(["lab", "--hub", "--folder", "work/my course"]) == 0
    start_page = f"--ServerApp.default_url=/lab/workspaces/kspwlo/tree/{path}/00_explorer.ipynb"
    assert started_by_hub == [((tmp_path / notebook_dir).resolve(), [start_page], set())]
    assert (tmp_path / "work" / "my course" / "01_alternatives.ipynb").exists()


def test_on_a_hub_the_server_starts_even_if_the_lessons_cannot_be_copied(tmp_path, started_by_hub, capsys):
    (tmp_path / "file").touch()
    assert main(["lab", "--hub", "--folder", "file"]) == 0
    assert started_by_hub == [(tmp_path.resolve(), [], set())]
    assert "Cannot put the notebooks in" in capsys.readouterr().err


@pytest.mark.parametrize("default_url", ["/lab", "/lab/", "lab", "/"])
def test_a_hub_that_only_chooses_jupyterlab_starts_on_the_explorer(started_by_hub, monkeypatch, default_url):
    monkeypatch.setenv("JUPYTERHUB_DEFAULT_URL", default_url)
    assert main(["lab", "--hub", "--folder", "course"]) == 0
    [(_, flags, _)] = started_by_hub
    assert flags == ["--ServerApp.default_url=/lab/workspaces/kspwlo/tree/course/00_explorer.ipynb"]


def test_a_hub_keeps_a_start_page_of_its_own(tmp_path, started_by_hub, monkeypatch):
    monkeypatch.setenv("JUPYTERHUB_DEFAULT_URL", "/lab/tree/welcome.ipynb")
    assert main(["lab", "--hub", "--folder", "course"]) == 0
    assert started_by_hub == [(tmp_path.resolve(), [f"--LabApp.extra_labextensions_path={EXTENSIONS}"], set())]


def test_hub_says_what_it_lacks_before_it_copies_anything(tmp_path, started_by_hub, monkeypatch, capsys):
    def refusal():
        assert main(["lab", "--hub", "--folder", "course"]) == 1
        return capsys.readouterr().err

    monkeypatch.setenv("JUPYTERHUB_ROOT_DIR", "work")
    assert "Name a --folder within it" in refusal()
    monkeypatch.setitem(sys.modules, "jupyterhub", None)
    assert "pip install jupyterhub" in refusal()
    monkeypatch.delenv("JUPYTERHUB_SERVICE_URL")
    assert "c.Spawner.cmd" in refusal()
    assert started_by_hub == list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("flag", "words"), [("--network", '"gothenburg"'), ("--scenario", "Cannot read")])
def test_app_refuses_bad_input_in_the_terminal(capsys, flag, words):
    assert main(["app", flag, "gotenburg"]) == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "server"), [(["app"], "voila.app"), (["lab", "--folder=own"], "jupyterlab.labapp")]
)
def test_relative_folders_start_where_the_command_was_typed(tmp_path, started, monkeypatch, command, server):
    def serve(_):
        folders = [catalogue.cache_folder(), *catalogue.shared_folders(), Path(os.environ["NUMBA_CACHE_DIR"])]
        seen.extend(folder.resolve() for folder in folders)

    seen = []
    monkeypatch.setattr(f"{server}.main", serve)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KSPWLO_CACHE", "cache")
    monkeypatch.setenv("KSPWLO_DATA", f"one{os.pathsep}two")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "kernels")
    monkeypatch.setenv("JUPYTER_PATH", "")  # so that what the app adds to it is taken back
    assert main(command) == 0
    assert seen == [tmp_path.resolve() / name for name in ("cache/cities", "one", "two", "kernels")]


def test_lab_closes_the_file_browser_once_and_then_keeps_the_users_layout(tmp_path, started):
    main(["lab", "--folder", str(tmp_path)])
    [workspace] = (tmp_path / "workspaces").iterdir()
    assert json.loads(workspace.read_text())["data"]["layout-restorer:data"]["left"]["collapsed"]
    workspace.write_text(own := workspace.read_text().replace('"collapsed": true', '"collapsed": false'))
    main(["lab", "--folder", str(tmp_path)])
    assert workspace.read_text() == own


def test_compiling_begins_before_the_server_and_ends_with_it(tmp_path, started, monkeypatch):
    before, compilers = set(psutil.Process().children()), []
    monkeypatch.setattr("jupyterlab.labapp.main", lambda _: compilers.extend(set(psutil.Process().children()) - before))
    main(["lab", "--folder", str(tmp_path)])
    assert [compiler.is_running() for compiler in compilers] == [False]


def test_compiling_ends_when_the_server_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with compiling_in_background() as compiler:
        compiler.stdin.close()  # as the system does for a process that dies
        assert compiler.wait(120) == 0
    assert list(tmp_path.rglob("*.nbc")) == []


def test_a_kernel_is_not_compiled_while_another_process_is_at_it(tmp_path, monkeypatch):
    def kernel():
        pass

    def compile_it(*_):
        with pytest.raises(filelock.Timeout):
            filelock.FileLock(*tmp_path.glob("*.kernel.lock"), timeout=0).acquire()
        compiled.append(kernel)

    compiled = []
    monkeypatch.setattr("kspwlo.kernels._numba.cache.cache_folder", lambda: tmp_path)
    monkeypatch.setattr("kspwlo.kernels._numba.cache.load_or_compile", compile_it)
    make_ready(kernel, ())
    assert compiled == [kernel]
