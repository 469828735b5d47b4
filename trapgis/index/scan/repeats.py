"""Leaving out points that repeat an earlier one, as rows do that were given the place of their town or station.

No grid can part such points, so every edge near them would be tested against them all.
"""

import numpy as np

from trapgis.kernel.arrays import View, ints, view

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    SLOTS = 2**13
    SAMPLE, FEW_REPEATS = 256, 8  # points, and repeats among them that are not worth a pass


class Repeats:
    """`drop` most repeats from the points in `xy`, and `restore` their codes afterwards.

    Each slot remembers the last point that was hashed to it. One left from an earlier call is only a poor guess.
    """

    def __init__(self, xy: View) -> None:
        self.xy, self.words = xy, view(np.asarray(xy).view(np.int32))
        self.last, self.kept_as = view(np.zeros(SLOTS, np.int32)), ints(len(xy) // 2)

    def drop(self, count: int) -> int:
        """Move what is kept of the first `count` points to the front, and say how many that is."""
        self.count = self.kept = count
        with cython.nogil:
            if self.are_many():
                self.kept = 0
                for point in range(count):
                    self.keep_if_new(point)
        return self.kept

    def restore(self, codes: View) -> None:
        with cython.nogil:
            for point in range(self.count * (self.kept < self.count) - 1, -1, -1):
                codes[point] = codes[self.kept_as[point]]

    def are_many(self) -> bool:
        stride, repeats = self.count // SAMPLE + 1, 0
        for i in range(self.count // stride):
            slot = self.slot_of(i * stride)
            repeats += self.is_repeat(i * stride, self.last[slot], i * stride)
            self.last[slot] = i * stride
        return repeats > FEW_REPEATS

    def keep_if_new(self, point: int) -> None:
        slot = self.slot_of(point)
        if not self.is_repeat(point, self.last[slot], self.kept):
            self.xy[2 * self.kept], self.xy[2 * self.kept + 1] = self.xy[2 * point], self.xy[2 * point + 1]
            self.last[slot] = self.kept
            self.kept += 1
        self.kept_as[point] = self.last[slot]

    def is_repeat(self, point: int, other: int, before: int) -> bool:
        x, y = self.xy[2 * point], self.xy[2 * point + 1]
        return other < before and self.xy[2 * other] == x and self.xy[2 * other + 1] == y

    def slot_of(self, point: int) -> int:
        mixed = 0
        for word in range(4 * point, 4 * point + 4):
            mixed = (mixed + self.words[word]) * 0x3C6EF35F & 0x7FFFFFFF
            mixed ^= mixed >> 15
        return mixed % SLOTS
