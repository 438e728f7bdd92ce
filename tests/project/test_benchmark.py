"""The benchmark runs, at a size that measures nothing."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# The others need the test data, a browser or Valhalla, or start many processes.
PARTS = "python explorer paper large-k large-k-options options spots natural many-routes homes pictures route-command"

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="its clocks need Unix")]


def benchmark(*flags):
    environment = {name: value for name, value in os.environ.items() if name != "KSPWLO_TEST_DATA"}
    command = [sys.executable, ROOT / "tests/benchmarks", *flags]
    return subprocess.check_output(command, env=environment, encoding="utf-8")


def test_each_part_prints_its_table():
    sections = benchmark("--tiny", "--seed", "3", "--against", "self", "--only", *PARTS.split()).split("## ")[1:]
    assert [section.partition(":")[0] for section in sections] == PARTS.split()
    for section in sections:
        assert re.search(r"\|---\|\n\| .*\d", section), section
        assert "Seed 3, tiny size" in section


def test_a_part_says_what_it_lacks():
    said = benchmark("--only", "authors")
    assert "This part cannot run: it needs reference/peer.csv in the folder that KSPWLO_TEST_DATA names." in said
    assert said.endswith("Could not run: authors.\n")


def test_the_manual_names_only_parts_that_exist():
    parts = re.findall(r"^  (\S+)", benchmark("--help").partition("parts:")[2], re.MULTILINE)
    named = re.findall(r"(?:[Tt]he part |\()`([\w-]+)`", (ROOT / "docs/performance.md").read_text(encoding="utf-8"))
    assert len(named) > 10
    assert set(named) <= set(parts)
