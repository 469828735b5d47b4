"""Codes written out as (point, polygon) pairs. An entry is wanted if ``wanted >> on_boundary & 1``."""

from trapgis.core.arrays import View

try:
    import cython
except ImportError:
    from trapgis.core import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from trapgis.index.codes import FIRST_LIST


def count_pairs(codes: View, lists: View, wanted: int) -> int:
    count = 0
    with cython.nogil:
        for point in range(len(codes)):
            code = codes[point]
            count += (code >= 0) & (wanted >> (code & 1))
            if code <= FIRST_LIST:
                start = FIRST_LIST - code
                for i in range(start + 1, start + 1 + lists[start]):
                    count += 1 & (wanted >> (lists[i] & 1))
    return count


def write_pairs(codes: View, lists: View, wanted: int, first_point: int, shift: int, points: View, found: View) -> None:
    """Fill `points` and `found`, which have room for just these pairs. A `shift` of 1 drops the boundary bit."""
    count = 0
    with cython.nogil:
        for point in range(len(codes)):
            if count == len(points):
                break
            code = codes[point]
            points[count], found[count] = first_point + point, code >> shift  # kept or overwritten, with no branch
            count += (code >= 0) & (wanted >> (code & 1))
            if code <= FIRST_LIST:
                start = FIRST_LIST - code
                for i in range(start + 1, start + 1 + lists[start]):
                    if 1 & (wanted >> (lists[i] & 1)):
                        points[count], found[count] = first_point + point, lists[i] >> shift
                        count += 1
