"""Route choice: shares from a path-size logit model, and the table from which other packages estimate one."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.batch.matching import check_matches, reaches, sole_node
from kspwlo.batch.table import Batch, asked_ends, column_of, pair_numbers, rows_of, set_numbers
from kspwlo.errors import KspwloError, real_number, show

_BULKY = ["edges", "geometry", "path"]
_HALVING_DETOUR = 0.1  # Other things being equal, a route that is this much dearer takes half as many trips.
_LARGEST_STRETCH = 1e6  # It stands for the infinite stretch of a route beside one that costs nothing.


def path_size_logit(batch: Batch, coefficients: Mapping[Hashable, float], *, path_size: float = 1.0) -> pd.Series:
    """The share of its pair's trips that each route takes (Ben-Akiva and Bierlaire, 1999).

    A route's utility is the sum of each coefficient times its column, plus `path_size` times the logarithm of its
    path size. Its share is exp(utility) over the sum of those in its set.

    Parameters
    ----------
    batch
        What `solve_many` returns, or a file from `kspwlo batch`.
    coefficients
        By column. That of a cost is negative, and per unit of it: `{"cost": -0.01}`.
    path_size
        The coefficient of the logarithm of path size. With 0, this is the plain multinomial logit.

    Returns
    -------
    pandas.Series
        A share for each row of the batch, for `edge_load(..., share=)`. A row without a route has NaN.

    Examples
    --------
    >>> import kspwlo
    >>> batch = kspwlo.solve_many(kspwlo.load("paper-example"), [("s", "t")])
    >>> path_size_logit(batch, {"cost": -0.5}).round(2).tolist()
    [0.63, 0.21, 0.16]
    """
    rows = rows_of(batch)
    if not isinstance(coefficients, Mapping | pd.Series):
        raise KspwloError(f'coefficients is {show(coefficients)}; give one per column, such as {{"cost": -0.01}}.')
    is_route = rows["rank"].notna().to_numpy()
    routes = rows[is_route]
    terms = [(name, factor, _values(routes, name)) for name, factor in coefficients.items()]
    terms.append(("path_size", path_size, np.log(_values(routes, "path_size"))))
    sets, utility = set_numbers(routes), np.zeros(len(routes))
    for name, factor, values in terms:
        # Only differences within a set count, and they keep their digits however large the costs are.
        above_least = values - pd.Series(values).groupby(sets).transform("min").to_numpy()
        utility += real_number(f"The coefficient of {name}", factor, -1e100, 1e100) * above_least
    odds = np.exp(utility - pd.Series(utility).groupby(sets).transform("max").to_numpy())
    shares = np.full(len(rows), math.nan)
    shares[is_route] = odds / np.bincount(sets, odds)[sets]
    return pd.Series(shares, rows.index, name="share")


def default_shares(routes: pd.DataFrame) -> NDArray[np.float64]:
    """The path-size logit on stretch, which has no unit and so suits any weight and any length of trip."""
    if not {"stretch", "path_size"} <= set(routes.columns):
        raise KspwloError(
            "The trips are shared out by the columns stretch and path_size, and this table lacks one of them.",
            kind="no-stretch",
            remedy='Keep both, or give share="even".',
        )
    finite = routes.assign(stretch=routes["stretch"].clip(upper=_LARGEST_STRETCH))
    return path_size_logit(finite, {"stretch": -math.log(2) / _HALVING_DETOUR}).to_numpy()


def choice_table(batch: Batch, matches: pd.DataFrame, threshold: float = 0.8) -> pd.DataFrame:
    """Make the long table from which other packages estimate a model: a row per observation and route of its set.

    Parameters
    ----------
    batch
        The batch that the observations were matched against.
    matches
        What `match_observed` returns.
    threshold
        An observation is left out unless its best route covers this much of it.

    Returns
    -------
    pandas.DataFrame
        `observation`, `chosen` (1 for its best route, else 0), `log_path_size`, and the batch's columns but for
        `edges`, `geometry` and `path`. `rank` names the alternative.
    """
    rows = rows_of(batch)
    covered = check_matches(matches)[reaches(matches, threshold)]
    ends = ["pair", "source", "target"]
    routes = pd.DataFrame(rows[rows["rank"].notna()]).drop(columns=_BULKY, errors="ignore")
    is_repeated = routes[["rank"]].assign(pair=pair_numbers(routes)).duplicated().to_numpy()
    routes = routes[~is_repeated].sort_values("rank", kind="stable")
    asked = {end: np.fromiter(map(sole_node, asked_ends(routes, end)), object, len(routes)) for end in ends[1:]}
    sets: dict[Any, list[int]] = {}
    for place, key in enumerate(_keys(routes[ends].assign(**asked))):
        sets.setdefault(key, []).append(place)
    places = [sets.get(key, []) for key in _keys(covered[ends])]
    sizes = list(map(len, places))
    table = routes.iloc[[place for own in places for place in own]].reset_index(drop=True)
    is_chosen = table["rank"].to_numpy(np.int64) == np.repeat(covered["rank"].to_numpy(np.int64), sizes)
    if is_chosen.sum() != len(covered):
        raise KspwloError("Some matched routes are not in this batch. Call match_observed with these very rows.")
    own = {
        "observation": covered.index.to_flat_index().repeat(sizes),
        "chosen": is_chosen.astype(np.int64),
        "log_path_size": np.log(_values(table, "path_size")),
    }
    table = table.astype({"rank": np.int64}).rename(columns={name: f"input_{name}" for name in own})
    return pd.concat([pd.DataFrame(own), table], axis=1)


def _keys(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    return [tuple(None if pd.isna(cell) is True else cell for cell in row) for row in table.to_numpy(object)]


def _values(routes: pd.DataFrame, name: Hashable) -> NDArray[np.float64]:
    cells = column_of(routes, name)
    values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if not np.isfinite(values).all():
        bad = int(np.argmin(np.isfinite(values)))
        raise KspwloError(
            f"Pair {show(routes['pair'].iloc[bad])}: {name} is {show(cells.iloc[bad])}; a utility needs a finite "
            "number. Fill it in, or leave the column out."
        )
    return values
