"""The names, signatures and flags that programs may rely on. `public_api.txt` may only gain lines.

Write it anew with: python tests/project/test_public_api.py
"""

import argparse
import dataclasses
import enum
import functools
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import kspwlo
import kspwlo_widgets
from kspwlo.commands._main import build_parser, main

PINNED = Path(__file__).parents[1] / "public_api.txt"
BEYOND_THE_TOP_LEVEL = """
batch.query_of batch.read_batch batch.solve_to_file bench.benchmark bench_plot.plot_benchmark catalogue.add_city
catalogue.list_cities catalogue.remove_city cityfile.save export.as_code export.save export.to_bytes
plot.plot_comparison plot.plot_load plot.plot_network plot.plot_nodes plot.plot_result plot.plot_sweep
result.Counters result.Query
scenario.Scenario streets.both_ways streets.find_streets streets.shared_edges streets.slowed streets.street_at
streets.select streets.closed_to streets.whole_road catalogue.rename_city bench.benchmark_trips bench.summarise
errors.Reason batch.choice_table batch.coverage batch.match_observed batch.path_size_logit batch.read_observed
theta_sweep.Interval theta_sweep.Sweep trace.Event trace.Step trace.Trace trips.random_trips verdict.Verdict
"""
EXPLORER = """
network source target k theta algorithms options weight avoid factors seed time_limit show_search side_by_side
projector tiles tab results error wait update cancel keep_going load swap random_trip close_street slow_street
reset_streets undo find_street to_scenario from_scenario from_row close similarity max_stretch avoid_roads turns
raise_theta waypoints own_route
"""
STEPPER = (
    "step bounds projector frame forward back next_route close "
    "network source target k theta algorithm predict result frames next_pruning update undo save_slides"
)


def signature_lines(name, function):
    """A line per parameter, so that a new keyword adds one and changes none."""
    yield f"{name}()"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = f"at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.name.lower()
        if parameter.name != "self":
            yield f"{name}({parameter.replace(annotation=parameter.empty)}) {where}"


def lines_of(name, thing, members=None):
    if isinstance(thing, enum.EnumType):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
    elif inspect.isclass(thing):
        yield name
        if members or thing is kspwlo.Network:
            yield from signature_lines(name, thing.__init__)
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        for member in members or sorted({*vars(thing), *fields}):
            if not member.startswith("_"):
                yield from lines_of(f"{name}.{member}", None if member in fields else getattr(thing, member))
    elif inspect.isroutine(thing) and not isinstance(thing, functools.cached_property) and callable(thing):
        yield from signature_lines(name, thing)
    else:
        yield name


def command_lines(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_lines(command)
        else:
            yield from (f"{parser.prog} {flag}" for flag in action.option_strings or [action.metavar or action.dest])


def public_api():
    for name in [*kspwlo.__all__, *BEYOND_THE_TOP_LEVEL.split()]:
        yield from lines_of(f"kspwlo.{name}", pkgutil.resolve_name(f"kspwlo.{name}"))
    result = kspwlo.solve(kspwlo.load("paper-example"), "s", "t")
    for thing in (result, result.routes[0], result.network):
        yield from (f"kspwlo.{type(thing).__name__}.{name}" for name in vars(thing) if not name.startswith("_"))
    yield from lines_of("kspwlo_widgets.Explorer", kspwlo_widgets.Explorer, EXPLORER.split())
    yield from lines_of("kspwlo_widgets.Stepper", kspwlo_widgets.Stepper, STEPPER.split())
    for name, algorithm in kspwlo.ALGORITHMS.items():
        yield f"algorithm {name}"
        yield from (f"algorithm {name}, {option.name}={option.default!r}" for option in algorithm.options)
    yield from command_lines(build_parser())


def test_the_public_api_is_the_pinned_one():
    pinned, present = set(PINNED.read_text(encoding="utf-8").splitlines()), set(public_api())
    assert sorted(pinned - present) == [], "This breaks programs written against a release."
    assert sorted(present - pinned) == [], "Add these to public_api.txt."


def imported_by(code):
    script = f"import sys\n{code}\nprint(*{{name.partition('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


@pytest.mark.slow
def test_no_module_of_the_library_imports_a_widget():
    widgets = {"kspwlo_widgets", "ipywidgets", "ipyleaflet", "anywidget"}
    names = [found.name for found in pkgutil.walk_packages(kspwlo.__path__, "kspwlo.") if "__main__" not in found.name]
    assert imported_by(f"import {', '.join(names)}") & widgets == set()
    for source in Path(kspwlo.__file__).parent.rglob("*.py"):  # nor inside a function
        statements = [line.split() for line in source.read_text(encoding="utf-8").splitlines()]
        modules = {
            words[1].partition(".")[0] for words in statements if words[:1] in (["import"], ["from"]) and words[1:]
        }
        assert modules & widgets == set(), source


@pytest.mark.slow
def test_every_public_module_is_an_attribute_of_kspwlo():
    assert "matplotlib" in imported_by(
        "; ".join(["import kspwlo", *map("kspwlo.{}".format, BEYOND_THE_TOP_LEVEL.split())])
    )


def test_importing_kspwlo_loads_no_heavy_library():
    assert imported_by("import kspwlo") & {"numba", "pandas", "scipy", "shapely", "matplotlib", "osmnx"} == set()


@pytest.mark.parametrize("command", ["lab", "app", "route", "batch", "bench", "cities", "compile", "homework"])
def test_every_command_has_an_example_in_its_help(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"\n  kspwlo {command}" in capsys.readouterr().out


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in dict.fromkeys(public_api())), encoding="utf-8")
