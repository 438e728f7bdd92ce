"""A past commit of kspwlo, for benchmarks that compare with it in the same run."""

import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

RELEASE = "5a98d59"
_PACKAGES = {"kspwlo": "kspwlo", "widgets": "kspwlo_widgets", "data": "kspwlo_data", "notebooks": "kspwlo_notebooks"}


def environment_of(commit=RELEASE):
    """The environment in which a new process imports that commit. It is unpacked once, so that its kernels are kept."""
    folder = Path(tempfile.gettempdir(), f"kspwlo-{commit}")
    if not (folder / "kspwlo_notebooks").is_dir():
        archive = subprocess.check_output(["git", "archive", commit, *_PACKAGES], cwd=Path(__file__).parents[2])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for name, installed_as in _PACKAGES.items():
            (folder / name).rename(folder / installed_as)
    return os.environ | {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
