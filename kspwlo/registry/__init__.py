"""Every algorithm, described once. Menus, the command line, the benchmark and the tests read this."""

from kspwlo.registry.algorithm import SOLVE_OPTIONS, Algorithm, Family, Option
from kspwlo.registry.built_in import FIGURE_24
from kspwlo.registry.lookup import ALGORITHMS, algorithm_called, find_algorithm, known_algorithm
from kspwlo.registry.registering import on_register, register

__all__ = [
    "ALGORITHMS",
    "FIGURE_24",
    "SOLVE_OPTIONS",
    "Algorithm",
    "Family",
    "Option",
    "algorithm_called",
    "find_algorithm",
    "known_algorithm",
    "on_register",
    "register",
]
