"""Route sets for many trips at once, and what a planner or a route-choice study does with them.

It imports `analysis`, `export` and `files`.
"""

from kspwlo.batch.choice import choice_table, coverage, match_observed, path_size_logit
from kspwlo.batch.in_memory import query_of, solve_many
from kspwlo.batch.observed import read_observed
from kspwlo.batch.output import read_batch
from kspwlo.batch.to_file import solve_to_file

__all__ = [
    "choice_table",
    "coverage",
    "match_observed",
    "path_size_logit",
    "query_of",
    "read_batch",
    "read_observed",
    "solve_many",
    "solve_to_file",
]
