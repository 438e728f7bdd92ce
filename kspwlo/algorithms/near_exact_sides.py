"""The arrays of `near-exact`'s two searches. They start in the workspace, and move out when that is full."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import DONE, FULL, as_records, heap, kernel
from kspwlo.kernels.few_labels import COUNTS, FEW_LABEL, SETTLED, Side
from kspwlo.kernels.state import State
from kspwlo.kernels.waves import Waves, plant
from kspwlo.result import Status
from kspwlo.search.run import Run
from kspwlo.search.stopping import Stopped
from kspwlo.search.workspace import MOST_ROWS, SPARE_LABELS, SPARE_SCORES


class Sides:
    """`both` has the search from the source, and then the one from the target."""

    def __init__(self, run: Run) -> None:
        self._run = run
        run.labels.release()
        run.advance(_plant_at_source, run.space.second_tree)
        self.both = [self._new_side(is_backward) for is_backward in (False, True)]

    @property
    def label_count(self) -> int:
        """Of the last search from each end."""
        return sum(int(side.counts["labels"]) for side in self.both)

    def search(self, end: int, kernel: Any, *arguments: Any) -> None:
        """Begin anew from that end. Calls `kernel(state, side, headroom, *arguments)`, making room as it asks."""
        run = self._run
        headroom = run.space.max_degree + 1
        counts = self.both[end].counts
        counts["labels"] = counts["rows"] = 0
        counts["width"] = run.budget_count + 1
        if counts["width"] * (headroom + 1) > len(self.both[end].scores):
            self._grow(end, headroom + 1)
        while run.advance(kernel, self.both[end], headroom, *arguments) == FULL:
            self._grow(end, headroom)

    def _new_side(self, is_backward: bool) -> Side:
        run = self._run
        space = run.space
        limits = run.state.routes.limits
        counts = space.scratch(("counts", is_backward), 1, COUNTS)[0]  # Its `search` must outlive this run.
        ends = (run.job["source"], run.job["target"])
        counts["origin"], counts["goal"] = ends[::-1] if is_backward else ends
        return Side(
            counts,
            run.turned_graph if is_backward else run.state.graph,
            space.second_tree if is_backward else run.state.to_target,
            limits.from_source if is_backward else limits.to_target,
            space.scratch(("settled", is_backward), space.node_count, SETTLED),
            space.scratch(("few labels", is_backward), SPARE_LABELS, FEW_LABEL),
            space.scratch(("their queue", is_backward), SPARE_LABELS + 2, heap.ENTRY),
            space.scratch(("their scores", is_backward), 2 * SPARE_SCORES, np.float64),
        )

    def _grow(self, end: int, headroom: int) -> None:
        side = self.both[end]
        counts = side.counts
        labels = int(counts["labels"]) + headroom
        scores = int(counts["rows"] + headroom) * int(counts["width"])
        if labels > len(side.table):
            table = self._larger((end, "table"), side.table, 2 * labels)
            side = replace(side, table=table, queue=self._larger((end, "queue"), side.queue, 2 * labels + 2))
        if scores > len(side.scores):
            side = replace(side, scores=self._larger((end, "scores"), side.scores, 2 * scores))
        self.both[end] = side

    def _larger(self, name: tuple[int, str], rows: NDArray[Any], length: int) -> NDArray[Any]:
        if rows.dtype == FEW_LABEL and length > MOST_ROWS:
            raise Stopped(Status.LIMIT, "memory")
        memory = self._run.memory
        before = memory.held.get(name, 0)
        memory.hold(name, length * rows.itemsize)  # Both copies exist at once.
        larger = as_records(np.empty(length, rows.dtype))
        larger[: len(rows)] = rows
        memory.release(name, before)
        return larger


@kernel
def _plant_at_source(state: State, tree: Waves) -> int:
    state.job.shortest_path_runs += 1
    plant(tree, state.job.source)
    return DONE
