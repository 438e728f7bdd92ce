"""Route choice: how well route sets reproduce the paths that people took, and the shares of a path-size logit model."""

import itertools
import math
import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.batch.observed import Step, read_observed
from kspwlo.batch.table import Batch, asked_ends, column_of, pair_numbers, rows_of, rows_on, set_numbers
from kspwlo.batch.task import length_column
from kspwlo.errors import KspwloError, real_number, show, warn
from kspwlo.network import Network
from kspwlo.network.spot import Spot
from kspwlo.search.measures import TOLERANCE
from kspwlo.search.options import nodes_of

_BULKY = ["edges", "geometry", "path"]
_HALVING_DETOUR = 0.1  # Other things being equal, a route that is this much dearer takes half as many trips.
_LARGEST_STRETCH = 1e6  # It stands for the infinite stretch of a route beside one that costs nothing.

_COLUMNS = ["pair", "source", "target", "rank", "covered", "reason"]


# Route choice: shares from a path-size logit model, and the table from which other packages estimate one.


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
    sets = set_numbers(routes)
    utility = np.zeros(len(routes))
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
    table = routes.iloc[[place for of_pair in places for place in of_pair]].reset_index(drop=True)
    is_chosen = table["rank"].to_numpy(np.int64) == np.repeat(covered["rank"].to_numpy(np.int64), sizes)
    if is_chosen.sum() != len(covered):
        raise KspwloError("Some matched routes are not in this batch. Call match_observed with these very rows.")
    columns = {
        "observation": covered.index.to_flat_index().repeat(sizes),
        "chosen": is_chosen.astype(np.int64),
        "log_path_size": np.log(_values(table, "path_size")),
    }
    table = table.astype({"rank": np.int64}).rename(columns={name: f"input_{name}" for name in columns})
    return pd.concat([pd.DataFrame(columns), table], axis=1)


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


# How well the route sets of a batch reproduce the paths that people took.


def match_observed(
    network: Network,
    batch: Batch,
    observed: Any,
    *,
    on: str | None = None,
    columns: Mapping[str, Hashable] | None = None,
    edge_id: str | None = None,
) -> pd.DataFrame:
    """Find, for each observed path, the route of its pair that covers most of it.

    Parameters
    ----------
    network
        The network on which the batch was solved.
    batch
        What `solve_many` returns, or a file from `kspwlo batch`.
    observed
        The paths that people took, as for `read_observed`. A path belongs to the pair that its column `pair` names, or
        else to the pair with its two ends.
    on
        The edge column in which the cover is measured. Without it, `length`, or else the network's weight.
    columns, edge_id
        As for `read_observed`.

    Returns
    -------
    pandas.DataFrame
        A row per observation: its `pair` with `source` and `target`, the `rank` of the best route (the lowest, in a
        tie), and `covered`, the share of the observed path that lies on that route. That is 0 if the pair has no
        route, and NaN, with a warning, if the path cannot be followed or has no pair; `reason` says which.
    """
    rows = rows_on(network, batch)
    trips = read_observed(network, observed, columns=columns, edge_id=edge_id)
    lengths = network.weight_column(length_column(network) if on is None else on)
    sets = _Sets(rows)
    named = trips["pair"].tolist() if "pair" in trips else [None] * len(trips)
    found: list[tuple[Any, ...]] = []
    for name, path, fault, pair in zip(trips.index, trips["path"], trips["fault"], named, strict=True):
        try:
            if fault:
                raise KspwloError(fault)
            number = sets.with_ends(path[0][0], path[-1][1], name) if pd.isna(pair) is True else sets.named(pair)
        except KspwloError as error:
            found.append((None, None, None, None, np.nan, str(error)))
            continue
        if not sets.routes[number]:
            found.append((*sets.pairs[number], None, 0.0, "Its pair has no route."))
            continue
        sizes = np.array([lengths[network.find_edges(step)].min() for step in path])
        covers = [(_cover(path, sizes, edges), -rank) for rank, edges in sets.routes[number]]
        covered, rank = max(covers)
        found.append((*sets.pairs[number], -rank, covered, ""))
    matches = pd.DataFrame(found, trips.index, _COLUMNS, object).astype({"rank": "Int64", "covered": float})
    lost = matches[matches["covered"].isna()]
    if len(lost):
        warn(
            f"{len(lost):,} of {len(matches):,} observations cannot be matched, and coverage leaves them out; see "
            f"their reason. Observation {show(lost.index[0])}: {lost['reason'].iloc[0]}",
            kind="unmatched-observations",
            observations=lost.index.tolist(),
        )
    return matches.infer_objects()


class _Sets:
    """A batch's pairs, each with the ranks and edges of its routes."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.pairs: dict[int, tuple[Any, Any, Any]] = {}
        self.routes: dict[int, list[tuple[int, Any]]] = {}
        self._by_name: dict[str, list[int]] = {}
        self._by_ends: dict[tuple[Any, Any], dict[str, int]] = {}
        pairs, ranks, paths = (rows[name].tolist() for name in ("pair", "rank", "edges"))
        cells = pair_numbers(rows).tolist(), pairs, asked_ends(rows, "source"), asked_ends(rows, "target"), ranks, paths
        for number, pair, source, target, rank, edges in zip(*cells, strict=True):
            if number not in self.pairs:
                self._add_pair(number, pair, source, target)
            if not pd.isna(rank):
                self.routes[number].append((int(rank), edges))

    def _add_pair(self, number: int, pair: Any, source: Any, target: Any) -> None:
        self.pairs[number] = (pair, sole_node(source), sole_node(target))
        self.routes[number] = []
        self._by_name.setdefault(_as_text(pair), []).append(number)
        if pd.isna(source) is not True and pd.isna(target) is not True:
            for ends in itertools.product(_nodes_at(source), _nodes_at(target)):
                self._by_ends.setdefault(ends, {})[_as_text(pair)] = number

    def named(self, pair: Any) -> int:
        numbers = self._by_name.get(_as_text(pair), [])
        if len(numbers) != 1:
            raise KspwloError(f"The batch has {len(numbers) or 'no'} pairs called {show(pair)}.")
        return numbers[0]

    def with_ends(self, source: Any, target: Any, observation: Any) -> int:
        """Of several, the observation's namesake, whose other columns are its own."""
        if (source, target) not in self._by_ends:
            raise KspwloError(
                f"No pair of the batch leads from {show(source)} to {show(target)}. Add it, or name the "
                "observation's pair in a column called pair."
            )
        numbers = self._by_ends[source, target]
        return numbers.get(_as_text(observation), next(iter(numbers.values())))


def sole_node(end: Any) -> Any:
    """In the table of matches, an end with several nodes is empty."""
    return None if isinstance(end, list) else end


def _as_text(name: Any) -> str:
    """The same for 7, 7.0 and "7", as a file or a blank in the column may have made it."""
    return str(int(name) if isinstance(name, float) and name.is_integer() else name)


def _nodes_at(end: Any) -> list[Any]:
    """An observed path runs from node to node, so it may take either end of a spot's street for the spot."""
    nodes = (node for member in nodes_of(end) for node in (member.edge[:2] if isinstance(member, Spot) else [member]))
    return list(dict.fromkeys(nodes))


def _cover(path: list[Step], sizes: NDArray[np.float64], edges: Iterable[Any]) -> float:
    # A step between two nodes lies on any of the parallel edges there.
    steps = {step for edge in edges for step in (tuple(edge), tuple(edge[:2]))}
    is_on = np.array([step in steps for step in path])
    return float(sizes[is_on].sum() / sizes.sum() if sizes.any() else is_on.mean())


def coverage(matches: pd.DataFrame, thresholds: float | Iterable[float] = (0.8, 0.9, 1.0)) -> pd.DataFrame:
    """Count the observations that some route of their pair reproduces.

    Parameters
    ----------
    matches
        What `match_observed` returns.
    thresholds
        The shares of an observed path that a route must cover to reproduce it, each from 0 to 1.

    Returns
    -------
    pandas.DataFrame
        A row per threshold: how many of the `observations` are `reproduced`, and that as a share, `coverage`.
        Those that could not be matched are counted apart, as `left_out`.
    """
    levels = list(thresholds) if isinstance(thresholds, Iterable) and not isinstance(thresholds, str) else [thresholds]
    counted = int(check_matches(matches)["covered"].notna().sum())
    table = pd.DataFrame({"reproduced": [reaches(matches, level).sum() for level in levels]}, levels)
    table = table.assign(observations=counted, coverage=table["reproduced"] / counted, left_out=len(matches) - counted)
    return table.rename_axis("threshold")


def check_matches(matches: Any) -> pd.DataFrame:
    if not isinstance(matches, pd.DataFrame) or not set(_COLUMNS) <= set(matches.columns):
        raise KspwloError("Expected the table that match_observed() returns.")
    return matches


def reaches(matches: pd.DataFrame, threshold: Any) -> NDArray[np.bool_]:
    if isinstance(threshold, numbers.Real) and 1 < float(threshold) <= 100:
        raise KspwloError(f"threshold is {show(threshold)}; write {threshold} % as {float(threshold) / 100:g}.")
    least = real_number("threshold", threshold, 0, 1) - TOLERANCE
    return ((matches["covered"] >= least) & matches["rank"].notna()).to_numpy()
