"""SciPy's sparse matrices and arrays, read as `scipy.sparse.csgraph` reads them. The matrix is never changed."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from kspwlo.errors import KspwloError, warn
from kspwlo.network import Network
from kspwlo.readers.options import Options
from kspwlo.readers.research import MOST_UNUSED_NODES


def read_matrix(matrix: Any, options: Options) -> Network:
    """A node for each row, numbered from 0, and an edge from `i` to `j` for each entry stored at `[i, j]`."""
    _check(matrix)
    size = matrix.shape[0]
    notes = []
    entries = coo_array(matrix, copy=True)
    entries.data = entries.data.astype(np.float64)  # Sums of small integers would overflow.
    # False is no edge, and the zeros of a block matrix only fill its blocks.
    if matrix.dtype == bool or matrix.format == "bsr":
        entries.eliminate_zeros()
    stored = entries.nnz
    entries.sum_duplicates()
    tail = entries.row.astype(np.int64)
    head = entries.col.astype(np.int64)
    weights = entries.data
    if matrix.dtype == bool:
        weights = np.ones(len(tail))
        notes.append("The matrix is boolean, so each edge counts as 1.")
    elif repeats := stored - entries.nnz:
        notes.append(f"Repeated entries that were added to an earlier one, as in SciPy: {repeats:,}.")
    zeros = np.count_nonzero((weights == 0) & (tail != head))
    if zeros:
        notes.append(f"Stored zeros, which are edges that cost nothing, as in SciPy: {zeros:,}.")
        warn(notes[-1], kind="stored-zeros", remedy="If they mean no edge, call the matrix's eliminate_zeros() first.")
    if options.directed is False:
        one_way = ~np.isin(head * size + tail, tail * size + head)
        tail, head = np.append(tail, head[one_way]), np.append(head, tail[one_way])
        weights = np.append(weights, weights[one_way])
    return Network(range(size), tail, head, {"weight": weights}, name=options.name, notes=notes)


def _check(matrix: Any) -> None:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise KspwloError(
            f"The matrix has the shape {matrix.shape}; it must be square, with a row and a column for each node."
        )
    if matrix.dtype.kind == "c":
        raise KspwloError("The matrix holds complex numbers; weights must be real.")
    if matrix.shape[0] > 2 * matrix.nnz + MOST_UNUSED_NODES:
        raise KspwloError(
            f"The matrix has {matrix.shape[0]:,} rows but only {matrix.nnz:,} entries, and each row would be a node. "
            "Give its entries to Network.from_edges instead."
        )
