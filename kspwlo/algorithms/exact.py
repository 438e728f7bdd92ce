"""The fastest exact method."""

from kspwlo.algorithms import k_shortest, multipass
from kspwlo.result import Status
from kspwlo.run import Run


def search(run: Run, plain_first: bool = True) -> Status:
    if run.job["threshold"] >= 1:
        return k_shortest.list_paths(run)
    return multipass.search(run)
