"""Answers with nothing built: a point is inside a part if an odd number of the part's edges pass below it.

This is the simple reference for the index, the route of a join with too few points to repay one, and the route in
slabs with quadratically many crossings. Only the points in a part's box and under an edge's x-range are tested, but
there is no bound below edges times points.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from trapgis.core.arrays import Floats, Ints, View
from trapgis.core.predicates import compiled
from trapgis.index.answers import Answers
from trapgis.index.array_casting import cast_arrays
from trapgis.index.columns import Columns, Runs, groups
from trapgis.index.ray_casting import cast_rays
from trapgis.index.rings import Rings
from trapgis.index.workers import for_each, stop_flag

Cast = Callable[[Rings, Columns, Runs, float, View], tuple[Ints, Ints] | None]
QUICKEST: Cast = cast_rays if compiled else cast_arrays
MOST_CANDIDATES = 2**20  # at a time on one thread


class TooCostly(Exception):
    """The scan would pass its allowance."""


def scan(
    rings: Rings, x: Floats, y: Floats, threads: int, allowance: float = math.inf, cast: Cast = QUICKEST
) -> Answers:
    """`allowance` limits the tests of a point against a box or an edge, to within a small factor."""
    columns = Columns(x, y)
    if columns.spans(rings.boxes)[1].sum() > allowance:
        raise TooCostly
    points, entries = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    hits: list[tuple[Ints, Ints]] = []
    stop = stop_flag()

    def cast_some(runs: Runs) -> None:
        found = cast(rings, columns, runs, allowance, stop)
        if found is None:
            raise TooCostly
        hits.append(found)

    candidates = 0
    for runs in columns.runs(rings.boxes):
        candidates += int((runs.stop - runs.start).sum())
        if candidates > allowance:
            raise TooCostly
        for_each(cast_some, whole_parts(runs), threads, stop)
    for point, entry in hits:
        points.append(columns.position[point])
        entries.append(2 * rings.part_feature[entry >> 1] + (entry & 1))
    return Answers.from_hits(len(x), np.concatenate(points), np.concatenate(entries), threads)


def whole_parts(runs: Runs) -> Iterator[Runs]:
    """The runs in portions of bounded size that split no part."""
    firsts = np.flatnonzero(np.diff(runs.box, prepend=-1))
    bounds = np.append(firsts, len(runs.box))
    for group in groups(np.add.reduceat(runs.stop - runs.start, firsts), MOST_CANDIDATES):
        rows = slice(bounds[group.start], bounds[group.stop])
        yield Runs(runs.box[rows], runs.start[rows], runs.stop[rows])
