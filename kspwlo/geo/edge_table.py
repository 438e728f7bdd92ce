"""A network's edges as a table: read with `Network.to_geodataframe`, extended with `Network.with_columns`."""

import copy
import numbers
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.geo.cut_network import CutNetwork
from kspwlo.geo.cutting import as_plain_network
from kspwlo.network import Network


def to_geodataframe(network: Network) -> GeoDataFrame:
    ids = pd.Series(np.fromiter(network.nodes, object, network.node_count))
    if len(set(map(type, network.nodes))) == 1:  # Beside a float, pandas would round a large whole number.
        ids = ids.infer_objects()
    table = {"u": ids.array[network.tail], "v": ids.array[network.head], "key": network.keys}
    closed = {} if network.local_only is None else {"local_only": network.local_only}
    for name, values in (*network.columns.items(), *network.text.items(), *closed.items()):
        while name in table or name == "geometry":
            name += "_"
        table[name] = values
    lines = network.shapes.to_lines() if network.has_coordinates else [None] * network.edge_count
    return GeoDataFrame(pd.DataFrame(table, copy=True), geometry=GeoSeries(lines, crs=network.crs))


def with_columns(network: Network, given: Mapping[str, Any]) -> Network:
    if isinstance(network, CutNetwork):
        network = as_plain_network(network)
    changed = copy.copy(network)  # A copy shares the frozen arrays, and starts with nothing derived.
    vars(changed).pop("fingerprint", None)
    changed.columns, changed.text = dict(network.columns), dict(network.text)
    changed.spans = {name: spans for name, spans in network.spans.items() if name not in given}
    for name, values in given.items():
        column = _numbers_or_text(name, _per_edge(network, name, values))
        column.flags.writeable = False
        is_text = column.dtype == object
        if is_text and name == network.weight:
            raise KspwloError(f"{show(name)} is the default weight of {network.name}, so it must hold numbers.")
        (changed.columns if is_text else changed.text).pop(name, None)
        (changed.text if is_text else changed.columns)[name] = column
    changed.weight_column(changed.weight)
    return changed


def _per_edge(network: Network, name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, str | numbers.Real | np.bool_):
        values = [values] * network.edge_count
    if not isinstance(values, Iterable) or isinstance(values, Mapping | Set) or getattr(values, "ndim", 1) != 1:
        raise KspwloError(f"Column {show(name)} needs one value per edge, in the order of to_geodataframe().")
    if isinstance(values, pd.Series) and values.index.dtype.kind in "iu":
        in_order = values.sort_index()  # It may come from `to_geodataframe`, sorted since.
        values = in_order if in_order.index.equals(pd.RangeIndex(network.edge_count)) else values
    cells = np.asarray(values) if isinstance(values, np.ndarray) else np.fromiter(values, object)
    if len(cells) != network.edge_count:
        raise KspwloError(
            f"Column {show(name)} has {len(cells):,} values, but {network.name} has {network.edge_count:,} edges. "
            "Give one per row of to_geodataframe()."
        )
    return cells


def _numbers_or_text(name: str, cells: NDArray[Any]) -> NDArray[Any]:
    """A copy of `cells` as floats, with NaN where one is missing, or as strings, with ""."""
    if cells.dtype.kind in "biuf":
        return cells.astype(np.float64)
    missing = pd.isna(cells)
    known = cells[~missing]
    if all(isinstance(cell, str) for cell in known) and len(known):
        return np.array(["" if gone else str(cell) for cell, gone in zip(cells, missing, strict=True)], object)
    for cell in known:
        if not isinstance(cell, numbers.Real | np.bool_) or isinstance(cell, np.timedelta64):
            raise KspwloError(f"Column {show(name)} holds {show(cell)}; it must be all numbers or all text.")
    return np.where(missing, np.nan, cells).astype(np.float64)
