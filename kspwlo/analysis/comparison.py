"""Several algorithms on one trip, as in Figure 24 of the paper."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.result import Result
from kspwlo.search.options import reusable
from kspwlo.search.registry import FIGURE_24, SOLVE_OPTIONS, algorithm_called, find_algorithm
from kspwlo.search.solving import End, solve, warn_of_limit

if TYPE_CHECKING:
    from pandas import DataFrame

SECONDS_EACH = 10.0


class Comparison(dict[str, Result]):
    """What `kspwlo.compare` returns: a dictionary with a `Result` for each algorithm's name."""

    def __missing__(self, label: str) -> Result:
        algorithm = algorithm_called(label)
        if algorithm is None or algorithm.name not in self:
            raise KeyError(label)
        return self[algorithm.name]

    def plot(self, **options: Any) -> Any:
        """Draw one map per algorithm, all at the same scale.

        Parameters
        ----------
        **options
            Those of `kspwlo.plot.plot_comparison`, such as `width` and `columns`.

        Returns
        -------
        matplotlib.figure.Figure
            The whole figure. Save it with `.savefig("comparison.pdf")`.
        """
        from kspwlo.plot import plot_comparison

        return plot_comparison(self, **options)

    def to_dataframe(self) -> "DataFrame":
        """Compare the algorithms in a table.

        Returns
        -------
        pandas.DataFrame
            A row per algorithm, with its status, the cost and overlap of its routes, and its work. `above_exact` is how
            much more its routes cost in all than the exact ones, 0.02 being 2 %. That is missing unless an exact search
            finished with as many routes.
        """
        from kspwlo.display.tables import comparison_table

        return comparison_table(self)

    def _repr_html_(self) -> str:
        from kspwlo.display.tables import comparison_html

        return comparison_html(self)


def compare(
    network: Network,
    source: End,
    target: End,
    k: int = 3,
    theta: float = 0.5,
    *,
    algorithms: Iterable[str] = FIGURE_24,
    time_limit: float | None = SECONDS_EACH,
    **options: Any,
) -> Comparison:
    """Run several algorithms on one trip, one after the other.

    Parameters
    ----------
    network, source, target, k, theta
        As for `kspwlo.solve`.
    algorithms
        Names from `kspwlo.ALGORITHMS`. The default is the six of the paper's Figure 24.
    time_limit
        The seconds that each algorithm may take, or None for no limit. The default warns if it is reached.
    **options
        Further options of `kspwlo.solve`. One that belongs to an algorithm, such as `order`, goes to those that have
        it.

    Returns
    -------
    Comparison
        A result for each algorithm, in the order given.
    """
    source, target, options = reusable(source, target, options)
    results = Comparison()
    for name, its_options in share_options(algorithms, options).items():
        results[name] = solve(
            network, source, target, k=k, theta=theta, algorithm=name, time_limit=time_limit, **its_options
        )
        if results[name].limit == "time" and time_limit is SECONDS_EACH:
            warn_of_limit(results[name], lead=f"{find_algorithm(name).label}: ")
    return results


def share_options(algorithms: Iterable[str], options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each algorithm, those of `options` that it takes. An option that none takes is an error."""
    if not isinstance(algorithms, Iterable):
        raise KspwloError(f'algorithms is {show(algorithms)}; give a list such as ["exact", "esx"].')
    chosen = [find_algorithm(name) for name in ([algorithms] if isinstance(algorithms, str) else algorithms)]
    if not chosen:
        raise KspwloError('algorithms is empty; give a list such as ["exact", "esx"].')
    common = [name for name in SOLVE_OPTIONS if name != "algorithm"]
    taken = {algorithm.name: [*common, *(option.name for option in algorithm.options)] for algorithm in chosen}
    known = dict.fromkeys(["algorithms", *(name for names in taken.values() for name in names)])
    for name in options:
        if name not in known:
            raise unknown_choice("option", name, known, "These algorithms take")
    return {name: {key: value for key, value in options.items() if key in names} for name, names in taken.items()}
