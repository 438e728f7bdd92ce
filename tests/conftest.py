"""Fixtures for all tests: a private cache, the shared data, and a guard against the internet."""

import ipaddress
import os
import signal
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from platformdirs import user_cache_path

import kspwlo

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

os.environ.setdefault("MPLBACKEND", "Agg")
# Or a child process would import the clone's folder in place of the installed package, and compile it all again.
os.environ.setdefault("PYTHONSAFEPATH", "1")
# Compiled kernels are kept between runs, though each run gets its own city cache.
os.environ.setdefault("NUMBA_CACHE_DIR", str(user_cache_path("kspwlo") / "kernels"))


def pytest_itemcollected(item):
    if item.path.parent.name == "browser":
        item.add_marker("browser")
    if "shared" in item.fixturenames:
        item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KSPWLO_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("KSPWLO_DATA", raising=False)
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell starts a background job with Ctrl-C ignored, and every child process would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def close_figures():
    import matplotlib.pyplot as plt

    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def forget_registered_algorithms():
    before = set(kspwlo.ALGORITHMS)
    yield
    for name in kspwlo.ALGORITHMS.keys() - before:
        del kspwlo.ALGORITHMS[name]


@pytest.fixture(scope="session", autouse=True)
def loopback_only():
    look_up = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        if host not in (None, "", "localhost") and not _is_local(host):
            pytest.fail(f"A test tried to reach {host}")
        return look_up(host, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", guarded)
        yield


def _is_local(host):
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark networks, reference answers and real files."""
    folder = os.environ.get("KSPWLO_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set KSPWLO_TEST_DATA to the folder of test data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def paper():
    return kspwlo.load("paper-example")


@pytest.fixture(scope="session")
def gothenburg():
    return kspwlo.load("gothenburg")


def _forbid_skips():
    report = yield
    if report.skipped and os.environ.get("KSPWLO_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, and KSPWLO_NO_SKIPS forbids that: {report.longrepr}"
    return report


pytest_runtest_makereport = pytest_make_collect_report = pytest.hookimpl(wrapper=True)(_forbid_skips)
