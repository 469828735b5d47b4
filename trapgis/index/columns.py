"""Points packed into columns of equal count, each sorted by y, so that a box's points are a few runs of one order."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trapgis.core.arrays import Flags, Floats, Ints, offsets, spread

MOST_RUNS = 2**20  # at a time


class Runs(NamedTuple):
    """Box ``box[i]`` may hold the points ``start[i]:stop[i]``. Boxes ascend, and no run is empty."""

    box: Ints
    start: Ints
    stop: Ints


class Columns:
    """`x` and `y` are the finite points in packed order, and `position` says where each came from."""

    def __init__(self, x: Floats, y: Floats) -> None:
        finite = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        by_y = finite[np.argsort(y[finite])]
        self._all_y = y[by_y]
        self._size = len(by_y)
        # Equal x share a column, so each column is a range of x.
        self._left = np.unique(np.sort(x[finite])[:: max(2 * math.isqrt(self._size), 1)])
        column = np.searchsorted(self._left, x[by_y], "right") - 1
        y_rank = np.argsort(column.astype(np.min_scalar_type(len(self._left))), kind="stable")
        self._keys = column[y_rank] * self._size + y_rank
        self.position = by_y[y_rank]
        self.x, self.y = x[self.position], y[self.position]
        self._right = np.maximum.reduceat(self.x, np.searchsorted(self._keys, np.arange(len(self._left)) * self._size))

    def spans(self, boxes: Floats) -> tuple[Ints, Ints]:
        """The first column that each box meets, and how many."""
        first = np.searchsorted(self._right, boxes[:, 0])
        return first, np.maximum(np.searchsorted(self._left, boxes[:, 2], "right") - first, 0)

    def runs(self, boxes: Floats) -> Iterator[Runs]:
        """Runs that cover each box's points, and in its outer columns some points beside it."""
        first, counts = self.spans(boxes)
        for group in groups(counts, MOST_RUNS):
            box = np.repeat(np.arange(group.start, group.stop), counts[group])
            base = spread(first[group], counts[group]) * self._size
            bottom = np.repeat(np.searchsorted(self._all_y, boxes[group, 1]), counts[group])
            top = np.repeat(np.searchsorted(self._all_y, boxes[group, 3], "right"), counts[group])
            start, stop = np.searchsorted(self._keys, base + bottom), np.searchsorted(self._keys, base + top)
            filled = start < stop
            yield Runs(box[filled], start[filled], stop[filled])


def groups(sizes: Ints, most: int) -> Iterator[slice]:
    """Consecutive items whose sizes add up to `most` at most, or single items that are larger."""
    ends = offsets(sizes)
    start = 0
    while start < len(sizes):
        stop = max(int(np.searchsorted(ends, ends[start] + most, "right")) - 1, start + 1)
        yield slice(start, stop)
        start = stop


def boxes_with_points(boxes: Floats, x: Floats, y: Floats) -> Flags:
    """True for each box that holds a point, and for a few that only lie near one."""
    columns = Columns(x, y)
    holds = np.zeros(len(boxes), bool)
    for box, start, stop in columns.runs(boxes):
        # A short run is checked point by point; a long one will hardly miss.
        short = stop - start <= 8
        holds[box[~short]] = True
        sizes = (stop - start)[short]
        box, point_x = np.repeat(box[short], sizes), columns.x[spread(start[short], sizes)]
        holds[box[(boxes[box, 0] <= point_x) & (point_x <= boxes[box, 2])]] = True
    return holds
