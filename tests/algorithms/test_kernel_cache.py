"""The disk cache of compiled kernels: shared by two processes, damaged, read-only, and on a full disk."""

import os
import shutil
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("kernel cache")]

# With k = 1 only one kernel is needed. The script prints how often the cache held it.
SEARCH = """
import os, sys
if "read-only" in sys.argv:  # File modes do not stop root, as whom tests may run.
    os.access = lambda path, mode: not str(path).startswith(os.environ["NUMBA_CACHE_DIR"])
if "windows" in sys.argv:  # There os.access says yes to any folder, and only writing fails.
    def refuse(event, details):
        if event == "open" and str(details[0]).startswith(os.environ["NUMBA_CACHE_DIR"]) and details[2] & os.O_CREAT:
            raise PermissionError(13, "Access is denied")
    sys.addaudithook(refuse)
if "full" in sys.argv:  # As on a full disk, a file can be made, but not filled.
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[-1]), int(sys.argv[-1])))
import kspwlo
from kspwlo.kernels.offering import find_shortest
assert kspwlo.solve(kspwlo.load("paper-example"), "s", "t", k=1, algorithm="multipass").costs == [8]
print(sum(find_shortest.stats.cache_hits.values()))
"""
COMPILING = "kspwlo is compiling a search for its first use, which takes some seconds.\n"


def start(cache, *arguments):
    home = cache.parent / "home"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(home), "HOME": str(home)}
    command = [sys.executable, "-c", SEARCH, *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.fixture(scope="module")
def filled_by_two_at_once(tmp_path_factory):
    cache = tmp_path_factory.mktemp("two") / "kernels"
    processes = [start(cache), start(cache)]
    said = {process.communicate()[1] for process in processes}
    assert (said - {""}, [process.returncode for process in processes]) == ({COMPILING}, [0, 0])
    return cache


@pytest.fixture
def cache(filled_by_two_at_once, tmp_path):
    return shutil.copytree(filled_by_two_at_once, tmp_path / "kernels")


def test_what_two_processes_wrote_at_once_serves_a_third(cache):
    assert start(cache).communicate() == ("1\n", "")


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_half_written_entry_is_reported_and_rebuilt(cache, suffix):
    (file,) = cache.rglob(f"*.{suffix}")
    os.truncate(file, file.stat().st_size // 2)
    hits, complaint = start(cache).communicate()
    assert (hits, "is damaged, so it is compiled again" in complaint) == ("0\n", True)
    assert start(cache).communicate() == ("1\n", "")


@pytest.mark.parametrize("system", ["read-only", "windows"])
def test_a_read_only_cache_spares_a_student_the_compiling(cache, system):
    assert start(cache, system).communicate() == ("1\n", "")
    assert list((cache.parent / "home").rglob("*.nbc"))


@pytest.mark.parametrize("room", ["0", "8000"], ids=["none", "for the index"])
def test_on_a_full_disk_a_search_does_without_the_cache(tmp_path, room):
    hits, complaint = start(tmp_path / "kernels", "full", room).communicate()
    assert hits == "0\n"
    assert complaint.count("cannot keep compiled searches") == 1
    assert list(tmp_path.rglob("*.nbc")) == []


def test_a_damaged_entry_on_a_full_disk_is_passed_over(cache):
    (index,) = cache.rglob("*.nbi")
    os.truncate(index, 0)
    assert start(cache, "full", "0").communicate()[0] == "0\n"


def test_a_full_disk_still_gives_what_it_holds(cache):
    assert start(cache, "full", "0").communicate()[0] == "1\n"


def test_compiling_ahead_leaves_no_kernel_for_a_student_to_compile():
    script = """
import importlib, pkgutil, kspwlo
kspwlo.compile_ahead()
for package in ("kernels", "algorithms", "search"):
    for found in pkgutil.walk_packages([f"{kspwlo.__path__[0]}/{package}"], f"kspwlo.{package}."):
        for name, own in vars(importlib.import_module(found.name)).items():
            if getattr(own, "targetoptions", {}).get("nogil"):
                print(name, len(own.overloads))
"""
    counts = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert len(counts) > 20
    assert [line for line in counts if line.endswith(" 0")] == []


def test_a_first_search_outlasts_a_change_of_the_builtins():
    """IPython changes them as a cell ends, while an explorer's thread may be loading Numba."""
    script = """
import builtins, numba, kspwlo

class EndOfACell:
    @property
    def __class__(self):  # Numba asks for this as it goes through the builtins.
        del builtins.get_ipython
        return EndOfACell

builtins.end_of_a_cell = EndOfACell()
builtins.get_ipython = lambda: None
print(kspwlo.solve(kspwlo.load("paper-example"), "s", "t").costs, hasattr(builtins, "get_ipython"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[8.0, 10.0, 11.0] False\n"
