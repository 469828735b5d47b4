"""What "inside" means, in rational arithmetic. It shares no code with trapgis, and casts its ray along the other axis.

A layer is a list of features, a feature a list of parts, a part a list of rings, and a ring a list of ``(x, y)``.
"""

from fractions import Fraction

import numpy as np

OUTSIDE, BOUNDARY, INSIDE = 0, 1, 2


def edges(ring):
    return list(zip(ring, [*ring[1:], *ring[:1]], strict=True))


def all_edges(layer):
    return [edge for feature in layer for part in feature for ring in part for edge in edges(ring)]


def places(layer, x, y):
    """OUTSIDE, BOUNDARY or INSIDE, with a row per point and a column per feature."""
    finite = np.isfinite(x) & np.isfinite(y)
    x, y = x[finite], y[finite]
    # Every denominator is a power of two, so the largest is a common one, and the numerators alone will do.
    values = {*x.tolist(), *y.tolist(), *(value for vertex, _ in all_edges(layer) for value in vertex)}
    ratios = {value: value.as_integer_ratio() for value in values}
    common = max((denominator for _, denominator in ratios.values()), default=1)
    whole = {value: numerator * (common // denominator) for value, (numerator, denominator) in ratios.items()}
    whole_x, whole_y = (np.array([whole[value] for value in axis.tolist()], object) for axis in (x, y))

    def in_part(part):
        odd, on_ring = np.zeros((2, len(x)), bool)
        for edge in (edge for ring in part for edge in edges(ring)):
            (ax, ay), (bx, by) = sorted(edge, key=lambda vertex: vertex[1])
            level = (ay <= y) & (y <= by)
            boxed = level & (min(ax, bx) <= x) & (x <= max(ax, bx))
            area = (whole[bx] - whole[ax]) * (whole_y[boxed] - whole[ay])
            area -= (whole[by] - whole[ay]) * (whole_x[boxed] - whole[ax])
            west = level & (x < min(ax, bx))
            west[boxed] = area > 0
            odd ^= west & (y < by)
            on_ring[boxed] |= area == 0
        return np.where(on_ring, BOUNDARY, np.where(odd, INSIDE, OUTSIDE))

    found = np.full((len(finite), len(layer)), OUTSIDE)
    for position, feature in enumerate(layer):
        found[finite, position] = np.max([in_part(part) for part in feature] or [np.full(len(x), OUTSIDE)], axis=0)
    return found


def crossing(first, second):
    """The doubles nearest to the one point that two edges share, or None."""
    ax, ay, bx, by, cx, cy, dx, dy = (Fraction(value) for vertex in (*first, *second) for value in vertex)
    slant = (bx - ax) * (dy - cy) - (by - ay) * (dx - cx)
    if slant == 0:
        return None
    along_first = ((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx)) / slant
    along_second = ((cx - ax) * (by - ay) - (cy - ay) * (bx - ax)) / slant
    if not (0 <= along_first <= 1 and 0 <= along_second <= 1):
        return None
    return float(ax + along_first * (bx - ax)), float(ay + along_first * (by - ay))
