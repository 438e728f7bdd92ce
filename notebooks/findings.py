"""The paper's findings, put to the test of a student's own benchmark tables."""

from collections.abc import Collection

import pandas as pd
from IPython.display import Markdown

from kspwlo.bench.paper.exhibits import EXHIBITS
from kspwlo.bench.paper.verdicts import COLUMNS, FINDINGS, VERDICTS, At, Point, findings_as_markdown


def findings(*tables: pd.DataFrame, of: Collection[str] | None = None) -> Markdown:
    """What the paper says, what was measured, and whether the two agree.

    Parameters
    ----------
    tables
        From `kspwlo.bench.benchmark`. Each is judged by itself, so that only runs on the same trips are compared.
    of
        The paper's figures and tables to test, such as `["Figure 18"]`. By default, all that the tables allow.

    Returns
    -------
    Markdown
        A table with a row for each finding and network.
    """
    tested = []
    for exhibit, claim, test in FINDINGS:
        if of is not None and exhibit not in of:
            continue
        for network, rows in (group for table in tables for group in table.groupby("network")):
            try:
                here, holds = test(_points(exhibit, rows))
            except KeyError:  # These queries were not run.
                continue
            tested.append((exhibit, claim, network, here, VERDICTS[holds]))
    return Markdown(findings_as_markdown(pd.DataFrame(tested, columns=COLUMNS)))


def _points(name: str, rows: pd.DataFrame) -> At:
    exhibit = next(exhibit for exhibit in EXHIBITS if exhibit.name == name)
    points = {key: Point(exhibit, group.set_index("algorithm")) for key, group in rows.groupby(["k", "theta"])}
    return lambda k, theta: points[k, theta]
