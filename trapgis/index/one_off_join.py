"""A join that is run once builds an index only if its points repay one."""

from contextlib import suppress

from trapgis.core.exact.predicates import compiled
from trapgis.index.answers import Answers
from trapgis.index.build.builder import build_index
from trapgis.index.rings import Rings
from trapgis.index.scan.allowance import TooCostly
from trapgis.index.scan.array_scan import scan_arrays
from trapgis.index.scan.slab_scan import scan_slabs
from trapgis.kernel.arrays import Floats
from trapgis.kernel.threads import thread_count

# What building costs for each vertex, in points that a scan sorts and in its tests; and a query, in those tests.
POINTS_PER_VERTEX = 25 if compiled else 1000
TESTS_PER_VERTEX = 200 if compiled else 2000
TESTS_PER_POINT = 50 if compiled else 2000
VERTICES_PER_PART = 20  # small parts cost an index far more than their vertices say


def find_once(rings: Rings, x: Floats, y: Floats, threads: int | None = None) -> Answers:
    if (answers := scan_if_cheaper(rings, x, y, threads)) is not None:
        return answers
    return build_index(rings, threads=threads).find(x, y, threads)


def scan_if_cheaper(rings: Rings, x: Floats, y: Floats, threads: int | None = None) -> Answers | None:
    """None if the points are very many, or if the scan turns out to cost more than building an index would."""
    vertices, scan = len(rings.xy) + 1000, scan_slabs if compiled else scan_arrays  # a build has a fixed cost
    if len(x) < POINTS_PER_VERTEX * (vertices + VERTICES_PER_PART * len(rings.part_feature)):
        with suppress(TooCostly):
            return scan(rings, x, y, thread_count(threads), TESTS_PER_VERTEX * vertices + TESTS_PER_POINT * len(x))
    return None
