"""Attribute values as graphs hold them: numbers as text, lists as text, and NaN for nothing."""

import ast
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kspwlo.readers.text.spellings import is_null

Attributes = Mapping[Any, Any]
Arc = tuple[Any, Any, Any, Attributes]  # u, v, key

MAX_LIST_LETTERS = 10_000


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip() or is_null(value.strip())
    return value is None or value is pd.NA or (isinstance(value, float | np.floating) and math.isnan(value))


def is_true(value: Any) -> bool:
    """OSMnx saves a truth value as its text."""
    return isinstance(value, bool | np.bool_ | str) and str(value).lower() == "true"


def number(value: Any) -> float:
    """`value` as a float, or NaN if it is not a number. Truth values are not."""
    if value is None or isinstance(value, bool | np.bool_ | np.ndarray):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def listed(value: Any) -> list[Any]:
    """The values of a tag, of which a merged edge can have several. GraphML holds them as `['a', 'b']`."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]") and len(value) < MAX_LIST_LETTERS:
        try:
            value = ast.literal_eval(value)
        except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            return [value]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | set) else [value]
