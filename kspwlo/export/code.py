"""The Python that gives the same results again."""

import math
import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kspwlo.analysis.comparison import SECONDS_EACH
from kspwlo.display.captions import Results, named_results
from kspwlo.display.closures import ROAD_KINDS, closures
from kspwlo.errors import KspwloError
from kspwlo.export.files import check_own_route
from kspwlo.network.area import Area, areas_to_json
from kspwlo.network.spot import Spot
from kspwlo.result import Result
from kspwlo.search.graph.turn_costs import TurnCosts
from kspwlo.search.measures import Similarity
from kspwlo.search.measures.similarity import own_similarity
from kspwlo.search.options import OPTIONS, Query, values_of
from kspwlo.search.registry import ALGORITHMS, FIGURE_24, Family, find_algorithm
from kspwlo.search.route import Route

_LINE_LENGTH = 88
_LONGEST_ARGUMENT = 70


class _Source(str):
    """Code that was written here, as opposed to text that must be quoted."""


class _Variables:
    """Long lists and mappings stand above the call, each once, so that the call can be read at a glance."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}  # by the source of the value
        self.areas: dict[Area, str] = {}

    def area(self, area: Area) -> _Source:
        return _Source(self.areas.setdefault(area, f"area_{len(self.areas) + 1}"))

    def short(self, name: str, value: Any) -> Any:
        """`value` itself, or the name of a variable that holds it."""
        if not isinstance(value, list | Mapping) or len(_literal(value)) <= _LONGEST_ARGUMENT:
            return value
        if isinstance(value, Mapping):
            source = "{\n" + _filled(f"{_literal(key)}: {_literal(item)}" for key, item in value.items()) + "}"
        else:
            source = f"[\n{_filled(map(_literal, value))}]"
        if name in self._names.values():
            name = f"{name}_{len(self._names) + 1}"
        return _Source(self._names.setdefault(source, name))

    def definitions(self) -> str:
        areas = [f"{name} = {_area_source(area)}\n" for area, name in self.areas.items()]
        return "".join([*areas, *(f"{name} = {source}\n" for source, name in self._names.items())])


def as_code(
    results: Results,
    network_source: str | os.PathLike[str] | None,
    load_options: Mapping[str, Any] | None = None,
    *,
    own_route: Route | None = None,
    lorry: Mapping[str, float] | None = None,
    areas: Sequence[Area] = (),
    bottlenecks: bool = False,
) -> str:
    """Write Python that loads the network, repeats the searches, and draws their routes.

    Parameters
    ----------
    results
        A result of `kspwlo.solve`, or a mapping of names to results such as `kspwlo.compare` returns.
    network_source
        The name or path for `kspwlo.load`. With None, the code expects the network in a variable `network`.
    load_options
        The options that `kspwlo.load` needs for it, if any.
    own_route
        The `route` of a verdict by one of these results. The code then judges it again.
    lorry, areas
        To ask for these in the code, in place of the results' own.
    bottlenecks
        Whether the figure should mark them.

    Returns
    -------
    str
        The code, to paste into a notebook or a script.
    """
    named = named_results(results)
    if any(result.algorithm in ("complete", "select") for result in named.values()):
        raise KspwloError(
            "A result of complete() or select() cannot be written as code, because its candidates are not kept."
        )
    used = (find_algorithm(name) for name in dict.fromkeys(result.algorithm for result in named.values()))
    reminders = "".join(
        f'# "{algorithm.name}" is your own algorithm: run its kspwlo.register("{algorithm.name}", ...) first.\n'
        for algorithm in used
        if algorithm.family is Family.OWN
    )
    if network_source is None:
        loading = "# `network` is your own network, from kspwlo.load(...)."
    else:
        loading = _call("network = kspwlo.load", [_literal(os.fspath(network_source))], load_options or {})
    variables = _Variables()
    instead = {name: OPTIONS[name].check(value) for name, value in {"lorry": lorry, "areas": areas}.items() if value}
    queries = {name: replace(result.query, **instead) for name, result in named.items()}
    if isinstance(results, Result):
        solving = _solve("result = ", next(iter(queries.values())), variables)
        name = "result"
    else:
        solving = _compare(queries, variables) or _one_by_one(queries, variables)
        name = "results"
    if own_route is not None:
        check_own_route(own_route)
        judge = name if isinstance(results, Result) else f"results[{_literal(_judge_of(own_route, named))}]"
        solving += f"\n{_judging(judge, own_route)}"
    imports = "import kspwlo\nimport shapely" if variables.areas else "import kspwlo"
    plotting = _call(f"{name}.plot", [], {"bottlenecks": True} if bottlenecks else {})
    return f"{imports}\n\n{loading}\n{reminders}{variables.definitions()}{solving}\n{plotting}\n"


def _area_source(area: Area) -> str:
    (stored,) = areas_to_json([area])
    outline = stored.pop("outline")
    pieces = textwrap.wrap(outline, _LINE_LENGTH - 10, drop_whitespace=False, break_on_hyphens=False)
    text = "".join(f"        {_literal(piece)}\n" for piece in pieces)
    changed = {name: value for name, value in stored.items() if value != getattr(Area, name)}
    keywords = "".join(f"    {name}={_literal(value)},\n" for name, value in changed.items())
    return f"kspwlo.Area(\n    shapely.from_wkt(\n{text}    ),\n{keywords})"


def _judge_of(route: Route, results: Mapping[str, Result]) -> str:
    for name, result in results.items():
        if result.query == route.query:
            return name
    raise KspwloError("own_route was not judged by one of these results. Give result.judge(path).route.")


def _judging(result: str, route: Route) -> str:
    """By its nodes, unless parallel edges leave a choice."""
    has_choice = any(len(route.network.find_edges(edge[:2])) > 1 for edge in route.edges)
    steps = _filled(map(_literal, route.edges if has_choice else route.nodes))
    return f"own_route = [\n{steps}]\nprint({result}.judge(own_route).explain())"


def _filled(items: Iterable[str]) -> str:
    """Indented lines, each with as many of the items as fit."""
    lines = [""]
    for item in items:
        if len(lines[-1]) + len(item) > _LINE_LENGTH - 6:
            lines.append("")
        lines[-1] += f" {item},"
    return "".join(f"   {line}\n" for line in lines if line)


def _solve(start: str, query: Query, variables: _Variables) -> str:
    trip = _trip(query, variables)
    keywords = _settings(query, variables) | {"algorithm": query.algorithm} | _changed_options(query)
    limit = {} if query.time_limit is None else {"time_limit": query.time_limit}
    return _call(f"{start}kspwlo.solve", trip, keywords | limit)


def _compare(by_name: Mapping[str, Query], variables: _Variables) -> str | None:
    """One call of `compare`, unless the queries differ in more than their algorithm."""
    queries = list(by_name.values())
    first = queries[0]
    trip = _trip(first, variables)
    settings = _settings(first, variables)
    options = {name: value for query in queries for name, value in _changed_options(query).items()}
    for name, query in by_name.items():
        if (
            name != query.algorithm
            or (_trip(query, variables), _settings(query, variables)) != (trip, settings)
            or query.time_limit != first.time_limit
            or any(options.get(option, value) != value for option, value in query.options.items())
        ):
            return None
    algorithms = {} if tuple(by_name) == FIGURE_24 else {"algorithms": list(by_name)}
    limit = {} if first.time_limit == SECONDS_EACH else {"time_limit": first.time_limit}
    return _call("results = kspwlo.compare", trip, settings | algorithms | options | limit)


def _one_by_one(queries: Mapping[str, Query], variables: _Variables) -> str:
    calls = [_solve(f"results[{_literal(name)}] = ", query, variables) for name, query in queries.items()]
    return "\n".join(["results = kspwlo.Comparison()", *calls])


def _trip(query: Query, variables: _Variables) -> list[str]:
    ends = variables.short("sources", query.source), variables.short("targets", query.target)
    return ["network", *map(_literal, ends)]


def _settings(query: Query, variables: _Variables) -> dict[str, Any]:
    """The options that are not the default. The algorithm and the time limit depend on the function called."""
    values = values_of(query, (name for name in OPTIONS if name not in ("algorithm", "time_limit")))
    defaults = {name: option.default for name, option in OPTIONS.items()} | {
        "similarity": own_similarity(query.network)
    }
    changed = {name: value for name, value in values.items() if value != defaults[name]}
    if query.avoid:
        changed["avoid"] = _avoided(query, variables)
    if query.areas:
        changed["areas"] = [variables.area(area) for area in query.areas]
    if query.lorry:
        changed["lorry"] = query.lorry.as_dict()
    if query.via:
        changed["via"] = list(query.via)
    return {"k": query.k, "theta": query.theta} | {
        name: variables.short(name, setting) for name, setting in changed.items()
    }


def _avoided(query: Query, variables: _Variables) -> Any:
    """Whole kinds of road are selected, and not listed."""
    network = query.network
    closed = closures(network, query.avoid)
    if not closed.kinds:
        return variables.short("closed", list(query.avoid))
    terms = [_call("kspwlo.streets.select", ["network"], ROAD_KINDS[kind]) for kind in closed.kinds]
    singles = [network.edge(number) for number in closed.singles.tolist()]
    if singles:
        terms.append(_literal(variables.short("closed", singles)))
    return _Source("\n    + ".join(terms))


def _changed_options(query: Query) -> dict[str, Any]:
    defaults = {option.name: option.default for option in ALGORITHMS[query.algorithm].options}
    return {name: value for name, value in query.options.items() if value != defaults[name]}


def _call(function: str, positional: list[str], keywords: Mapping[str, Any]) -> str:
    arguments = [*positional, *(f"{name}={_literal(value)}" for name, value in keywords.items())]
    line = f"{function}({', '.join(arguments)})"
    return line if len(line) <= _LINE_LENGTH else f"{function}(\n" + "".join(f"    {a},\n" for a in arguments) + ")"


def _literal(value: Any) -> str:
    """Source for plain data. Any other object becomes its text, so that no `__repr__` can write code."""
    if isinstance(value, _Source):
        return value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Spot):
        return f"network.at({', '.join(f'{axis}={_literal(coordinate)}' for axis, coordinate in value.place.items())})"
    if isinstance(value, Similarity | TurnCosts):
        kind = Similarity if isinstance(value, Similarity) else TurnCosts
        changed = [
            f"{name}={_literal(setting)}" for name, setting in vars(value).items() if setting != getattr(kind, name)
        ]
        return f"kspwlo.{kind.__name__}({', '.join(changed)})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, tuple):
        items = ", ".join(map(_literal, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    if value is None or type(value) in (bool, int, float):
        return repr(value) if type(value) is not float or math.isfinite(value) else f'float("{value}")'
    quoted = repr(str(value))
    return quoted if '"' in quoted else f'"{quoted[1:-1]}"'
