"""A result in plain words."""

from kspwlo.result import Result


def explain(result: Result) -> str:
    return f"Found {len(result.routes)} of {result.query.k} routes ({result.status})."
