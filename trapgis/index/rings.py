"""A polygon layer as flat arrays: what every adapter produces and the engine consumes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from trapgis.errors import InputError
from trapgis.kernel.arrays import Flags, Floats, Ints, as_complex, offsets, spread

MAX_FEATURES = 2**28 - 1  # an answer, a boundary bit and a node's two tag bits share 32 bits
MAX_VERTICES = 2**31 - 1  # in memory at once; an index that is streamed or mapped has no such limit
_ARRAYS = ("xy", "ring_starts", "part_starts", "part_feature")


@dataclass(frozen=True, eq=False)
class Rings:
    """Features are made of parts, parts of rings, rings of vertices. Make one with `assemble`.

    Every coordinate is finite, every ring has an edge and ends on its first vertex, and no part is empty.
    """

    xy: Floats  # (vertices, 2), C-contiguous
    ring_starts: Ints  # int64: ring r is xy[ring_starts[r]:ring_starts[r + 1]]
    part_starts: Ints  # int64: part p is the rings part_starts[p]:part_starts[p + 1]
    part_feature: Ints  # int32, never decreasing
    features: int  # missing and empty ones included

    @classmethod
    def assemble(cls, xy: Floats, ring_sizes: Ints, ring_part: Ints, part_feature: Ints, features: int) -> "Rings":
        """Check the coordinates, close open rings and drop empty ones.

        `ring_part` gives each ring's part and `part_feature` each part's feature. Neither may decrease.
        """
        xy = np.ascontiguousarray(xy, np.float64).reshape(-1, 2)
        ring_sizes, ring_part, part_feature = map(np.asarray, (ring_sizes, ring_part, part_feature))
        if not ring_sizes.all():
            ring_sizes, ring_part = ring_sizes[ring_sizes > 0], ring_part[ring_sizes > 0]
        ring_starts, ring_part = offsets(ring_sizes), ring_part.astype(np.int64, copy=False)
        if features > MAX_FEATURES or len(xy) + len(ring_part) > MAX_VERTICES:
            raise too_large(features, len(xy))
        first, last = ring_starts[:-1], ring_starts[1:] - 1
        unclosed = (as_complex(xy).take(first) != as_complex(xy).take(last)) | (first == last)
        if unclosed.any():
            xy = np.insert(xy, last[unclosed] + 1, xy[first[unclosed]], axis=0)
            ring_starts = ring_starts + offsets(unclosed.astype(np.int64))
        if len(ring_part) == len(part_feature) and (ring_part[1:] > ring_part[:-1]).all():  # a ring for each part
            part_starts = np.arange(len(ring_part) + 1, dtype=np.int64)
        else:
            first_rings = np.flatnonzero(np.diff(ring_part, prepend=-1))
            part_starts = np.append(first_rings, len(ring_part)).astype(np.int64)
            part_feature = part_feature[ring_part[first_rings]]
        rings = cls(xy, ring_starts, part_starts, part_feature.astype(np.int32), features)
        if not np.isfinite(xy.reshape(-1)).all():
            raise rings.not_finite()
        return rings

    @classmethod
    def with_room(cls, vertices: int, rings: int, parts: int, features: int) -> "Rings":
        """Arrays for the caller to fill in, but for where the last ring and the last part end."""
        if features > MAX_FEATURES or vertices > MAX_VERTICES:
            raise too_large(features, vertices)
        tables = np.empty(rings + 1, np.int64), np.empty(parts + 1, np.int64), np.empty(parts, np.int32)
        whole = cls(np.empty((vertices, 2)), *tables, features)
        whole.ring_starts[-1], whole.part_starts[-1] = vertices, rings
        return whole

    @classmethod
    def joined(cls, pieces: list["Rings"]) -> "Rings":
        """One layer's features after another's. Empties `pieces` as it goes, so that no coordinate is held twice."""
        if len(pieces) == 1:
            return pieces.pop()
        sizes = [(len(own.xy), len(own.ring_starts) - 1, len(own.part_feature), own.features) for own in pieces]
        starts = np.cumsum([(0, 0, 0, 0), *sizes], axis=0, dtype=np.int64).tolist()
        whole = cls.with_room(*starts[-1])
        pieces.reverse()
        for (vertex, ring, part, feature), ends in pairwise(starts):
            own = pieces.pop()
            whole.xy[vertex : ends[0]] = own.xy
            whole.ring_starts[ring : ends[1]] = own.ring_starts[:-1] + vertex
            whole.part_starts[part : ends[2]] = own.part_starts[:-1] + ring
            whole.part_feature[part : ends[2]] = own.part_feature + feature
        return whole

    @classmethod
    def deferred(cls, load: Callable[[], "Rings"], **known: object) -> "Rings":
        """Rings whose arrays are loaded when they are first read. `known` has `features` and any cached properties."""
        rings = object.__new__(cls)
        vars(rings).update(known, _load=load)
        return rings

    if not TYPE_CHECKING:  # type checkers would take any misspelt name for a deferred one

        def __getattr__(self, name):
            if name not in _ARRAYS or "_load" not in vars(self):
                raise AttributeError(f"'Rings' object has no attribute {name!r}")
            loaded = self._load()
            vars(self).update({array: getattr(loaded, array) for array in _ARRAYS})
            return vars(self)[name]

    @cached_property
    def vertices(self) -> int:
        return len(self.xy)

    @cached_property
    def box(self) -> tuple[float, ...]:
        """``xmin, ymin, xmax, ymax``; infinite and inverted with no vertices."""
        x, y = self.xy.T
        return tuple(
            map(float, (x.min(initial=np.inf), y.min(initial=np.inf), x.max(initial=-np.inf), y.max(initial=-np.inf)))
        )

    @property
    def ring_part(self) -> Ints:
        return np.repeat(np.arange(len(self.part_feature), dtype=np.int32), np.diff(self.part_starts))

    @cached_property
    def boxes(self) -> Floats:
        """``xmin, ymin, xmax, ymax`` of each part."""
        starts = self.ring_starts[self.part_starts[:-1]]
        ends = [extreme.reduceat(self.xy[:, axis], starts) for extreme in (np.minimum, np.maximum) for axis in (0, 1)]
        return np.column_stack(ends)

    def not_finite(self) -> InputError:
        """The error for the first such coordinate."""
        vertex = int(np.argmin(np.isfinite(self.xy).all(axis=1)))
        feature = self.part_feature[np.searchsorted(self.ring_starts[self.part_starts], vertex, "right") - 1]
        return InputError(
            f"Polygon {feature} has a coordinate that is not finite: ({self.xy[vertex, 0]}, {self.xy[vertex, 1]}). "
            "Correct or remove that feature; a failed reprojection often leaves such values."
        )

    def select(self, parts: Flags) -> "Rings":
        """Only the chosen parts. Features keep their positions."""
        ring_counts = np.diff(self.part_starts)
        rings = np.repeat(parts, ring_counts)
        sizes = np.diff(self.ring_starts)[rings]
        xy = self.xy.take(spread(self.ring_starts[:-1][rings], sizes), axis=0)
        return Rings(xy, offsets(sizes), offsets(ring_counts[parts]), self.part_feature[parts], self.features)


def too_large(features: int, vertices: int) -> InputError:
    if features > MAX_FEATURES:
        return InputError(f"The layer has {features:,} features; the limit is {MAX_FEATURES:,}. Split it into several.")
    return InputError(
        f"The layer has {vertices:,} vertices, and the limit in memory is {MAX_VERTICES:,}. "
        "`trapgis index` takes a layer of any size; open its index with mmap=True."
    )
