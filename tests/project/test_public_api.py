"""The names that the manual shows stay where it shows them, and importing them costs little."""

import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import kspwlo
from kspwlo.commands._main import main

RELEASED = (Path(__file__).parents[1] / "fixtures/release-5a98d59/reference.txt").read_text(encoding="utf-8").split()


@pytest.mark.parametrize("name", RELEASED)
def test_a_name_in_the_reference_of_the_release_is_still_there(name):
    assert pkgutil.resolve_name(name) is not None


def test_the_loose_modules_are_those_that_the_reference_names():
    loose = {found.name for found in pkgutil.iter_modules(kspwlo.__path__) if not found.ispkg} - {"__main__"}
    assert loose <= {name.split(".")[1] for name in RELEASED}


def test_every_class_in_the_reference_is_exported():
    classes = [name for name in RELEASED if name.startswith("kspwlo.") and isinstance(pkgutil.resolve_name(name), type)]
    classes.remove("kspwlo.bench.paper.Report")
    assert [
        name for name in classes if getattr(kspwlo, name.rpartition(".")[2], None) is not pkgutil.resolve_name(name)
    ] == []


def imported_by(code):
    script = f"import sys\n{code}\nprint(*{{name.partition('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


@pytest.mark.slow
def test_no_module_of_the_library_imports_a_widget():
    widgets = {"kspwlo_widgets", "ipywidgets", "ipyleaflet", "anywidget"}
    names = [found.name for found in pkgutil.walk_packages(kspwlo.__path__, "kspwlo.") if "__main__" not in found.name]
    assert imported_by(f"import {', '.join(names)}") & widgets == set()
    for source in Path(kspwlo.__file__).parent.rglob("*.py"):  # nor inside a function
        statements = [line.split() for line in source.read_text(encoding="utf-8").splitlines()]
        modules = {
            words[1].partition(".")[0] for words in statements if words[:1] in (["import"], ["from"]) and words[1:]
        }
        assert modules & widgets == set(), source


@pytest.mark.slow
def test_every_public_module_is_an_attribute_of_kspwlo():
    names = [name for name in RELEASED if name.startswith("kspwlo.") and name.count(".") < 3]
    assert "matplotlib" in imported_by("; ".join(["import kspwlo", *names]))


def test_importing_kspwlo_loads_no_heavy_library():
    assert (
        imported_by("from kspwlo import Network, solve")
        & {"numba", "pandas", "scipy", "shapely", "matplotlib", "osmnx"}
        == set()
    )


@pytest.mark.slow
def test_the_route_command_loads_no_library_for_tables_or_figures():
    asked = ["route", "gothenburg", "--from", "57.70,11.95", "--to", "57.72,11.99"]
    loaded = imported_by(f"from kspwlo.commands._main import main; assert main({asked}) == 0")
    assert loaded & {"pandas", "geopandas", "pyarrow", "matplotlib", "bs4"} == set()


@pytest.mark.parametrize("command", ["lab", "app", "route", "batch", "bench", "cities", "compile", "homework"])
def test_every_command_has_an_example_in_its_help(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"\n  kspwlo {command}" in capsys.readouterr().out
