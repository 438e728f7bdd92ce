"""Conditions of Windows and macOS that can be made on any system."""

import os
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest
import shapely
from packaging.requirements import Requirement

import kspwlo
from kspwlo import export
from kspwlo.commands._main import main


def piped(*arguments):
    command = [sys.executable, "-m", "kspwlo", *arguments]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0, done.stderr
    return done.stdout.decode("cp1252")


@pytest.mark.slow
def test_a_pipe_in_a_windows_encoding_gets_plain_spellings(tmp_path):
    (tmp_path / "roads.csv").write_text("source,target,length\ns,Å,1\ns,Å,2\nÅ,東,1\n東,t,1\n", "utf-8")
    table = piped("route", str(tmp_path / "roads.csv"), "--from", "s", "--to", "t")
    assert "s -> Å -> \\u6771 -> t" in table
    assert "theta" in table
    assert "--theta" in piped("batch", "--help")


@pytest.fixture
def project(tmp_path):
    path = tmp_path / "project.gpkg"
    gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=4326).to_file(path, layer="schools")
    return path


def assert_refused(path, cause):
    town = kspwlo.Network.from_edges([("s", "t", 1)], positions={"s": (0, 0), "t": (1, 0)})
    before = path.read_bytes()
    with pytest.raises(kspwlo.KspwloError, match=cause):
        export.save(kspwlo.solve(town, "s", "t"), path)
    assert path.read_bytes() == before


def test_a_geopackage_on_a_share_keeps_its_layers(project, monkeypatch):
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server{path.as_posix()}")
    assert_refused(project, "other layers .*schools")


@pytest.mark.slow
def test_a_locked_geopackage_is_left_alone(project):
    with closing(sqlite3.connect(project)) as other_program:
        other_program.execute("BEGIN EXCLUSIVE")
        assert_refused(project, "Cannot tell whether .*locked")


def test_a_damaged_geopackage_is_left_alone(project):
    project.write_bytes(project.read_bytes()[:5000])
    assert_refused(project, "Cannot tell whether")


def test_a_shared_folder_that_cannot_be_listed_is_reported(tmp_path, monkeypatch, capsys):
    scandir = os.scandir

    def denied(path="."):
        if path == tmp_path or path == str(tmp_path):
            raise PermissionError(13, "Access is denied")
        return scandir(path)

    monkeypatch.setenv("KSPWLO_DATA", str(tmp_path))
    monkeypatch.setattr(os, "scandir", denied)
    assert main(["cities", "list"]) == 0
    assert "not a readable folder" in capsys.readouterr().err


INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}
MACOS_13 = {"platform_machine": "arm64", "platform_version": "Darwin Kernel Version 22.6.0", "python_version": "3.12"}
MACOS_14 = MACOS_13 | {"platform_version": "Darwin Kernel Version 23.6.0"}


@pytest.mark.parametrize(
    ("system", "package", "allowed"),
    [
        (INTEL_MAC, "numba", {"0.62.1": True, "0.63.0": False}),
        (INTEL_MAC | {"platform_machine": "arm64"}, "numba", {"0.63.0": True}),
        (MACOS_13, "pyproj", {"3.6.1": True, "3.7.0": False}),
        (MACOS_14, "pyproj", {"3.7.0": True}),
        ({}, "ipykernel", {"6.17.1": True, "7.0.1": False}),  # Colab
        ({}, "pandas", {"2.2.2": True}),  # Colab
    ],
)
def test_pip_may_take_the_versions_that_a_system_has(system, package, allowed):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    needs = [need for need in map(Requirement, project["dependencies"]) if need.name == package]
    bounds = [need.specifier for need in needs if not need.marker or need.marker.evaluate(system)]
    assert {version: all(version in bound for bound in bounds) for version in allowed} == allowed
