"""The tests that press Ctrl-C pass in a background job, for which a shell ignores it."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]


@pytest.mark.slow
def test_tests_can_interrupt_themselves_and_their_children():
    files = [TESTS / "batch" / "test_batch_files.py", TESTS / "search" / "test_limits.py"]
    chosen = f"ctrl_c_interrupts or (killed_batch and parquet-{signal.SIGINT})"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen, *files],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
        capture_output=True,
        text=True,
    )
    assert "2 passed" in run.stdout
    assert run.returncode == 0
