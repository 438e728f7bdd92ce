"""The paper's findings, each put to the test of a student's own benchmark tables."""

from collections.abc import Sequence

import pandas as pd
from IPython.display import Markdown

from kspwlo import ALGORITHMS

HEURISTICS = ["onepass+", "svp+", "esx"]


def findings(exact: pd.DataFrame, heuristics: pd.DataFrame) -> Markdown:
    """A table of what the paper says, what was measured, and whether the two agree."""
    slow, time = _column(exact, "mean_D"), _column(heuristics, "mean_D")
    time_at_5, excess = _column(heuristics, "mean_D", k=5), _column(heuristics, "excess_pct")
    complete = _column(heuristics, "complete_pct", theta=0.1)
    rows = [
        (
            "MultiPass is faster than OnePass, and OnePass than FindKSPD.",
            _listed(slow, ["multipass", "onepass", "findkspd"], "runs"),
            slow["multipass"] < slow["onepass"] < slow["findkspd"],
        ),
        (
            "As k grows, exact answers take over a hundred times as long as ESX.",
            "At k = 5: " + _listed(time_at_5, ["exact", "multipass", "esx"], "runs"),
            time_at_5["exact"] > 100 * time_at_5["esx"],
        ),
        ("ESX is the fastest heuristic.", _listed(time, HEURISTICS, "runs"), time[HEURISTICS].idxmin() == "esx"),
        (
            "Of the heuristics, OnePass+ has the least excess length.",
            _listed(excess, ["exact", *HEURISTICS], "%"),
            excess[HEURISTICS].idxmin() == "onepass+",
        ),
        (
            "At θ = 0.1, SVP+ is complete least often.",
            _listed(complete, ["exact", *HEURISTICS], "%"),
            complete[HEURISTICS].idxmin() == "svp+",
        ),
    ]
    lines = [f"| {claim} | {ours} | {'Agrees' if agrees else '**Differs**'} |" for claim, ours, agrees in rows]
    return Markdown("\n".join(["| The paper | Measured here | |", "|:--|:--|:--|", *lines]))


def _column(table: pd.DataFrame, column: str, k: int = 3, theta: float = 0.5) -> pd.Series:
    return table[(table.k == k) & (table.theta == theta)].set_index("algorithm")[column]


def _listed(values: pd.Series, names: Sequence[str], unit: str) -> str:
    return ", ".join(f"{ALGORITHMS[name].label} {values[name]:,.1f}&nbsp;{unit}" for name in names)
