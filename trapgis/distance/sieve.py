"""Which boxes may hold a point, so that nothing is built for the other polygons.

The points set bits in a hashed grid whose cells are smaller than the usual box. Hashing makes it as fine in a town as
in empty land. Numbering the cells keeps the order, so a box that holds a point always finds that point's bit.
"""

import numpy as np

from trapgis.index.rings import Rings
from trapgis.kernel.arrays import Flags, Floats, View, view

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    MIDDLE = 2**29  # cells are numbered from 0 to twice this
    MOST_PROBES = 256  # for one box

BITS_PER_POINT = 64
CELLS_PER_BOX = 1.5  # each way
VERTICES_PER_POINT = 4  # with fewer, the points reach too many parts for leaving any out to repay
MOST_KEPT = 0.7  # and so they do if they reach this share of a sample
SAMPLE = 256  # parts


def parts_in_reach(rings: Rings, x: Floats, y: Floats, reach: float) -> Rings:
    """The layer, perhaps without some parts that are farther than this from every point."""
    if len(x) * VERTICES_PER_POINT >= len(rings.xy) or reach == np.inf:
        return rings
    sample = rings.select(np.arange(len(rings.part_feature)) % (len(rings.part_feature) // SAMPLE + 1) == 0)
    sieve = Sieve(x, y, _grown(sample.boxes, reach))
    if len(sample.select(sieve.holding(_grown(sample.boxes, reach))).xy) > MOST_KEPT * len(sample.xy):
        return rings
    return rings.select(sieve.holding(_grown(rings.boxes, reach)))


class Sieve:
    """For boxes like those of the `sample`. Threads may share one."""

    def __init__(self, x: Floats, y: Floats, sample: Floats) -> None:
        self.x, self.y = view(x), view(y)
        self.x_origin, self.x_scale = _axis(sample[:, 0], sample[:, 2])
        self.y_origin, self.y_scale = _axis(sample[:, 1], sample[:, 3])
        self.mask = (1 << max(BITS_PER_POINT * len(x), 2**16).bit_length()) - 1
        self.bits = view(np.zeros(self.mask // 8 + 1, np.uint8))
        with cython.nogil:
            self.fill()

    def holding(self, boxes: Floats) -> Flags:
        """True for each box that holds a point, and for some that do not."""
        kept = np.empty(len(boxes), bool)
        self.keep(view(boxes), view(kept.view(np.uint8)))
        return kept

    def fill(self) -> None:
        for point in range(len(self.x)):
            if self.x[point] == self.x[point] and self.y[point] == self.y[point]:
                bit = self.bit_of(self.column_of(self.x[point]), self.row_of(self.y[point]))
                self.bits[bit >> 3] |= 1 << (bit & 7)

    def column_of(self, x: float) -> int:
        return int(min(max((x - self.x_origin) * self.x_scale + MIDDLE, 0.0), 2.0 * MIDDLE))

    def row_of(self, y: float) -> int:
        return int(min(max((y - self.y_origin) * self.y_scale + MIDDLE, 0.0), 2.0 * MIDDLE))

    def bit_of(self, column: int, row: int) -> int:
        """Cells that are close together mostly share a cache line."""
        return (((column >> 3) * 1640531527 >> 4) + row << 3 | column & 7) & self.mask

    def keep(self, boxes: View, kept: View) -> None:
        with cython.nogil:
            for box in range(len(kept)):
                kept[box] = self.may_hold(boxes[4 * box], boxes[4 * box + 1], boxes[4 * box + 2], boxes[4 * box + 3])

    def may_hold(self, left: float, bottom: float, right: float, top: float) -> bool:
        if not (left <= right and bottom <= top):
            return False
        first, last, low, high = self.column_of(left), self.column_of(right), self.row_of(bottom), self.row_of(top)
        found = 0
        if (last - first + 1) * (high - low + 1) <= MOST_PROBES:
            for column in range(first, last + 1):
                for row in range(low, high + 1):
                    bit = self.bit_of(column, row)
                    found |= self.bits[bit >> 3] >> (bit & 7)
            return found & 1 == 1
        if len(self.x) > 16 * MOST_PROBES:
            return True
        for point in range(len(self.x)):
            x, y = self.x[point], self.y[point]
            found |= (left <= x) & (x <= right) & (bottom <= y) & (y <= top)
        return found == 1


def _grown(boxes: Floats, reach: float) -> Floats:
    with np.errstate(all="ignore"):
        grown: Floats = boxes + np.array([-1, -1, 1, 1]) * (reach + 1e-12 * (reach + np.abs(boxes)))  # rounded outwards
    return grown


def _axis(low: Floats, high: Floats) -> tuple[float, float]:
    """The origin, and the cells in one unit."""
    with np.errstate(all="ignore"):
        usable = np.flatnonzero((high - low > 1e-280) & (high - low < 1e280))
        if not len(usable):
            return 0.0, 1.0
        return float(low[usable[0]]), CELLS_PER_BOX / float(np.median((high - low)[usable]))
