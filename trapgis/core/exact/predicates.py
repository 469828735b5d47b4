"""Exact tests on points and lines, for any finite doubles.

Points are ordered lexicographically, by x and then y. That shears the plane by an infinitesimal amount (section 2),
so a vertical segment runs from left to right like any other, and what lies west of it lies above it.
"""

from trapgis.kernel.interrupts import uninterrupted

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from trapgis.core.exact.expansion import add_gaps, sign, tame

compiled: bool = cython.compiled


def precedes(ax: float, ay: float, bx: float, by: float) -> bool:
    """Whether a comes before b in lexicographic order."""
    return (ax < bx) | ((ax == bx) & (ay < by))


def orient(ax: float, ay: float, bx: float, by: float, px: float, py: float) -> int:
    """+1 if p is left of the line from a to b (above it, if a precedes b), -1 if right of it, 0 if on it.

    Laws: exchanging two of the points changes the sign, rotating the three does not, and two equal points give 0.
    """
    left = (bx - ax) * (py - ay)
    right = (by - ay) * (px - ax)
    # Rounding moves the difference by less than this. The last term covers underflow; overflow fails the test.
    # For speed, the inner loops in `index/search/` and `index/scan/` repeat this filter.
    if abs(left - right) > 3.4e-16 * (abs(left) + abs(right)) + 1e-300:
        return 2 * (left > right) - 1
    return orient_exactly(ax, ay, bx, by, px, py)


def orient_exactly(ax: float, ay: float, bx: float, by: float, px: float, py: float) -> int:
    if ((ax == bx or ay == py) and (ay == by or ax == px)) or (px == bx and py == by):
        return 0
    if not (tame(ax) and tame(ay) and tame(bx) and tame(by) and tame(px) and tame(py)):
        return orient_with_gil(ax, ay, bx, by, px, py)
    if not cython.compiled:
        terms = [0.0] * 16
    size = add_gaps(terms, 0, bx, ax, py, ay)
    return sign(terms, add_gaps(terms, size, ay, by, px, ax))


def orient_with_gil(ax: float, ay: float, bx: float, by: float, px: float, py: float) -> int:
    return uninterrupted(orient_in_integers, (ax, ay, bx, by, px, py))


def orient_in_integers(*coordinates: float) -> int:
    (ax, ay, bx, by, px, py), _ = as_integers(coordinates)
    area = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
    return (area > 0) - (area < 0)


def as_integers(values: tuple[float, ...]) -> tuple[list[int], int]:
    """The numerators of doubles over their common denominator, and that denominator."""
    ratios = [value.as_integer_ratio() for value in values]
    common = max([denominator for _, denominator in ratios])
    return [numerator << common.bit_length() - denominator.bit_length() for numerator, denominator in ratios], common
