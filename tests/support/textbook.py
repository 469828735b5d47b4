"""The paper's structures by brute force in rational arithmetic, sharing no code with trapgis."""

import itertools
import math
from fractions import Fraction

import numpy as np


def cross(a, b, p):
    return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])


def ends(row):
    x1, y1, x2, y2 = map(Fraction, map(float, row))
    return tuple(sorted([(x1, y1), (x2, y2)]))


def holds(segment, point):
    return cross(*segment, point) == 0 and segment[0] <= point <= segment[1]


def conflict(s, t):
    """Whether two segments share a point that is not an end of both."""
    if s == t or any(holds(a, p) and p not in a for a, b in ((s, t), (t, s)) for p in b):
        return True
    return cross(*s, t[0]) * cross(*s, t[1]) < 0 and cross(*t, s[0]) * cross(*t, s[1]) < 0


def lattice_segments(seed, tries=25, side=6):
    """Interior-disjoint segments, rich in shared ends, vertical ones and ends above one another."""
    kept = []
    for row in np.random.default_rng(seed).integers(0, side, (tries, 4)).tolist():
        if row[:2] != row[2:] and not any(conflict(ends(row), ends(other)) for other in kept):
            kept.append(row)
    return np.array(kept, float)


def sheared(rows):
    """The same map with its lexicographic order made the order by x, exactly."""
    return rows + rows[:, [1, 1, 3, 3]] * [1 / 64, 0, 1 / 64, 0]


def height(segment, x):
    (x1, y1), (x2, y2) = segment
    return y1 + (y2 - y1) * (x - x1) / (x2 - x1)


def spanning(segments, x):
    return sorted((height(s, x), s) for s in segments if s[0][0] < x < s[1][0])


def cell_points(segments):
    """A point in each cell that the segments and the vertical lines through their ends make."""
    walls = sorted({x for segment in segments for x, _ in segment})
    for left, right in itertools.pairwise([walls[0] - 1, *walls, walls[-1] + 1]):
        x = (left + right) / 2
        levels = [-1000, *(y for y, _ in spanning(segments, x)), 1000]
        yield from ((x, Fraction(low + high) / 2) for low, high in itertools.pairwise(levels))


def trapezoid_at(segments, point):
    """Bottom, top, left and right of the trapezoid around a point. No two ends may have one x."""
    x, y = point
    bottom = next((s for level, s in reversed(spanning(segments, x)) if level < y), None)
    top = next((s for level, s in spanning(segments, x) if level > y), None)
    walls = [
        vx
        for vx, vy in itertools.chain(*segments)
        if (bottom is None or vy >= height(bottom, vx)) and (top is None or vy <= height(top, vx))
    ]
    return bottom, top, max((w for w in walls if w < x), default=None), min((w for w in walls if w > x), default=None)


def greatest_ply(segments):
    prefixes = [segments[: i + 1] for i in range(len(segments))]
    return max(len({trapezoid_at(prefix, point) for prefix in prefixes}) for point in cell_points(segments))


def tree_nodes(segments, left=-math.inf, right=math.inf):
    """Build the search tree without merges for the strip of the plane that `segments` pass through, and count it."""
    inside = [s for s in segments if s[0][0] < right and s[1][0] > left]
    if not inside:
        return 1
    first, *rest = inside
    for x, _ in first:
        if left < x < right:
            return 1 + tree_nodes(inside, left, x) + tree_nodes(inside, x, right)
    middles = [(max(left, s[0][0]) + min(right, s[1][0])) / 2 for s in rest]
    above = [s for s, x in zip(rest, middles, strict=True) if height(s, x) > height(first, x)]
    return 1 + tree_nodes(above, left, right) + tree_nodes([s for s in rest if s not in above], left, right)
