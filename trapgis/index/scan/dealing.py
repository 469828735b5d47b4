"""Dealing points out to slabs, and their codes back. It goes by hands, each small enough to stay in the cache."""

import numpy as np

from trapgis.kernel.arrays import Floats, Ints, View, ints, view

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from trapgis.index.codes import EMPTY, FIRST_LIST
    from trapgis.kernel.hints import prefetch

    HAND = 2**16  # points, whose places in their hand have 16 bits
    STRIPS = 2**14


class Dealer:
    """`deal` each hand; `collect` each slab's points and `give_back` their codes; and then `restore` each hand.

    Threads may share one. In `xy` and `codes`, a hand's points for a slab begin at ``first[hand * width + slab]``.
    Those that are not finite come last, as if in one more slab.
    """

    def __init__(self, x: Floats, y: Floats, walls: Floats, codes: Ints) -> None:
        self.x, self.y, self.walls, self.codes = view(x), view(y), view(walls), view(codes)
        inner = walls[np.isfinite(walls)]
        low, width = (inner.item(0), inner.max().item() - inner.item(0)) if len(inner) else (0.0, 0.0)
        self.origin, self.scale = (low, (STRIPS - 1) / width) if 1e-280 < width < 1e280 else (0.0, 0.0)
        # Equal strips of x give the lowest slab that a point can be in, and mostly that or the next is the one.
        strips = ((inner - self.origin) * self.scale).astype(np.int64)
        self.strip_slab = view(np.searchsorted(strips, np.arange(STRIPS)).astype(np.int32))
        self.slabs, self.width, self.hands = len(walls) - 1, len(walls) + 1, (len(x) + HAND - 1) // HAND
        self.first = view(np.zeros(self.hands * self.width, np.int32))
        self.xy, self.place = view(np.empty(2 * len(x))), view(np.empty(len(x), np.uint16))
        self.zero, self.limit = 0.0, STRIPS - 1.0  # GCC compiles a clamp at a constant to a branch

    def deal(self, hand: int) -> None:
        start, stop, row = hand * HAND, min((hand + 1) * HAND, len(self.x)), hand * self.width
        with cython.nogil:
            for point in range(start, stop):
                slab = self.place[point] = self.slab_of(self.x[point], self.y[point])
                self.first[row + slab] += 1
            end = start
            for slab in range(self.width):
                end += self.first[row + slab]
                self.first[row + slab] = end
            for point in range(start, stop):
                slab = self.place[point]
                place = self.first[row + slab] = self.first[row + slab] - 1
                self.place[point] = place - start
                prefetch(cython.address(self.xy[2 * max(place - 4, 0)]))
                self.xy[2 * place], self.xy[2 * place + 1] = self.x[point], self.y[point]

    def slab_of(self, x: float, y: float) -> int:
        if (x - x) + (y - y) != 0.0:
            return self.slabs
        strip = int(min(self.limit, max(self.zero, (x - self.origin) * self.scale)))
        slab = self.strip_slab[strip]
        slab += x >= self.walls[slab + 1]
        while x >= self.walls[slab + 1]:
            slab += 1
        return slab  # type: ignore[no-any-return]

    def counts(self) -> Ints:
        """The points of each slab."""
        firsts: Ints = np.reshape(self.first, (-1, self.width)).sum(axis=0, dtype=np.int64)
        return np.diff(firsts)[: self.slabs]

    def collect(self, slab: int, xy: View) -> None:
        size = 0
        with cython.nogil:
            for hand in range(self.hands):
                ahead = self.first[min(hand + 1, self.hands - 1) * self.width + slab]
                for i in range(8):
                    prefetch(cython.address(self.xy[min(2 * ahead + 8 * i, len(self.xy) - 1)]))
                start, stop = self.first[hand * self.width + slab], self.first[hand * self.width + slab + 1]
                for i in range(2 * (stop - start)):
                    xy[size + i] = self.xy[2 * start + i]
                size += 2 * (stop - start)

    def give_back(self, slab: int, codes: View) -> None:
        size = 0
        with cython.nogil:
            for hand in range(self.hands):
                start, stop = self.first[hand * self.width + slab], self.first[hand * self.width + slab + 1]
                for i in range(stop - start):
                    self.codes[start + i] = codes[size + i]
                size += stop - start

    def restore(self, hand: int, first_word: View) -> None:
        """Put the codes in the order of the points, now that each slab's lists begin at its `first_word`."""
        start, stop, row = hand * HAND, min((hand + 1) * HAND, len(self.x)), hand * self.width
        dealt: View = ints(stop - start)
        with cython.nogil:
            for slab in range(self.slabs):
                shift = first_word[slab]
                for place in range(self.first[row + slab], self.first[row + slab + 1]):
                    dealt[place - start] = self.codes[place] - shift * (self.codes[place] <= FIRST_LIST)
            for place in range(self.first[row + self.slabs], stop):
                dealt[place - start] = EMPTY
            for point in range(start, stop):
                self.codes[point] = dealt[self.place[point]]
