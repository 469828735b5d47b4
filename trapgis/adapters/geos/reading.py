"""Measuring all the shapes, and then copying each one's coordinates straight to their place."""

import numpy as np
from numpy.typing import NDArray

from trapgis.adapters.geos.library import Library
from trapgis.adapters.geos.ring_reader import RingReader
from trapgis.index.rings import Rings
from trapgis.kernel.threads import for_each

SHAPES_AT_ONCE = 2**14
VERTICES_PER_THREAD = 2**17  # fewer are copied sooner than a thread starts
PORTIONS_PER_THREAD = 4  # shapes differ in size


def read_rings(library: Library, shapes: NDArray[np.object_], threads: int) -> Rings | None:
    """None if one of the shapes is not a polygon, a multipolygon or None."""
    step = min(len(shapes) // (PORTIONS_PER_THREAD * threads) + 1, SHAPES_AT_ONCE)
    firsts = range(0, len(shapes), step)
    measured: dict[int, RingReader] = {}

    def measure(first: int) -> None:
        reader = RingReader(library, shapes[first : first + step])
        if reader.measure():
            measured[first] = reader

    for_each(measure, firsts, min(threads, len(shapes) // SHAPES_AT_ONCE + 1))
    if len(measured) < len(firsts):
        return None
    readers = [measured[first] for first in firsts]
    sizes = [(reader.vertices, reader.rings, reader.parts) for reader in readers]
    starts = np.cumsum([(0, 0, 0), *sizes], axis=0, dtype=np.int64).tolist()
    vertices, rings, parts = starts[-1]
    whole, not_finite = Rings.with_room(vertices, rings, parts, len(shapes)), []

    def copy(i: int) -> None:
        readers[i].copy(whole, starts[i][0], starts[i][1], starts[i][2], firsts[i])
        if not np.isfinite(whole.xy[starts[i][0] : starts[i + 1][0]].reshape(-1)).all():
            not_finite.append(i)

    for_each(copy, range(len(readers)), min(threads, vertices // VERTICES_PER_THREAD + 1))
    if not_finite:
        raise whole.not_finite()
    return whole  # GEOS has only closed rings
