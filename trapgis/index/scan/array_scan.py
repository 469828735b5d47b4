"""The scan's route where the kernels are not compiled. It shares nothing with the others, and so checks them too."""

from itertools import pairwise

import numpy as np

from trapgis.index.answers import Answers
from trapgis.index.rings import Rings
from trapgis.index.scan.allowance import Allowance, TooCostly
from trapgis.index.scan.packed_points import PackedPoints
from trapgis.index.scan.ray_arrays import cast_arrays
from trapgis.kernel.arrays import Floats, stop_flag
from trapgis.kernel.threads import for_each

WORK_PER_PORTION = 2**15  # vertices and points, at least
MOST_POINTS = 2**28  # a point's place and its cell share 64 bits


def scan_arrays(rings: Rings, x: Floats, y: Floats, threads: int, tests: float = np.inf) -> Answers:
    """Raises TooCostly as soon as it seems to need more than so many `tests` of a point against a box or an edge."""
    if len(x) > MOST_POINTS:
        raise TooCostly
    points, stop = PackedPoints(x, y), stop_flag()
    hits = [(np.empty(0, np.int64), np.empty(0, np.int32))]
    count = min(max((len(rings.xy) + len(x)) // WORK_PER_PORTION, 1), 16 * threads) if len(points.x) else 0
    ends = np.searchsorted(rings.ring_starts[rings.part_starts], np.linspace(0, len(rings.xy), count + 1)).tolist()
    allowance = Allowance(tests, count)

    def cast_some(parts: slice) -> None:
        allowed = allowance.for_next()
        point, entry, spent = cast_arrays(rings, points, parts, allowed, stop)
        allowance.spend(spent)
        if spent > allowed:
            raise TooCostly
        hits.append((points.position.take(point), 2 * rings.part_feature.take(entry >> 1) + (entry & 1)))

    for_each(cast_some, [slice(*span) for span in pairwise(ends)], threads, stop)
    found, entries = (np.concatenate(column) for column in zip(*hits, strict=True))
    return Answers.from_hits(len(x), found, entries, threads)
