"""The compiled parts that algorithms share: heaps, trees, labels and routes.

A kernel is called from Python and works until its fuel runs out, then returns so that Python can look at the clock
and the cancel flag. All its state lives in arrays, so the next call carries on. It never allocates.
An index may be negative only if it is a constant, as in `order[-1]`.

With `NUMBA_DISABLE_JIT=1` kernels run as plain Python, so that a debugger can stop in them.

They import only `trace` and `network`.
"""

from typing import Any

from kspwlo.kernels._numba.bundle import Bundle, as_records, new_record
from kspwlo.kernels._numba.jit import inline, kernel, subroutine, view

__all__ = ["Bundle", "as_records", "inline", "kernel", "new_record", "subroutine", "view"]

# A row of a structured array, and such an array. Kernels read and write the fields as attributes.
Record = Any
Records = Any

NONE = -1

# What a kernel answers with.
PAUSED = 0  # out of fuel
FULL = 1  # out of room for labels
FOUND = 2
DONE = 3  # nothing is left to find
UNFINISHED = 4  # it has made as many labels as it was allowed
