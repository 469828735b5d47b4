"""Which polygon each point gets, and with what status."""

from dataclasses import dataclass

import numpy as np

from trapgis.core.arrays import Flags, Floats, Ints, offsets, spread
from trapgis.geocoding.summary import BOUNDARY, INSIDE, INVALID, NEAREST, OUTSIDE
from trapgis.geocoding.targets import Target
from trapgis.index.index import Index
from trapgis.locator import index_of

MODES = ("first", "smallest", "all")


@dataclass(frozen=True, eq=False)
class Matches:
    """One entry for each point, or for each of a point's polygons; in the points' order."""

    polygons: Ints  # -1 for none
    statuses: Ints
    counts: Ints  # how many polygons the point intersects
    distances: Floats | None  # NaN for none

    def take(self, entries: Ints) -> "Matches":
        distances = None if self.distances is None else self.distances[entries]
        return Matches(self.polygons[entries], self.statuses[entries], self.counts[entries], distances)


def first_matches(target: Target, x: Floats, y: Floats, invalid: Flags, nearest: float | None) -> Matches:
    """For each point the lowest polygon that it intersects, else the nearest within that distance."""
    answers = index_of(target.locator).find(x, y)
    polygons = answers.first()
    statuses = np.full(len(x), INSIDE, np.int8)
    statuses[answers.on_boundary()] = BOUNDARY
    statuses[polygons < 0] = OUTSIDE
    statuses[invalid] = INVALID
    distances = None
    if nearest is not None:
        distances = np.where(polygons < 0, np.nan, 0.0)
        outside = np.flatnonzero(statuses == OUTSIDE)
        closest, lengths = target.locator.nearest(x[outside], y[outside], nearest)
        near = outside[closest >= 0]
        polygons[near], distances[near], statuses[near] = closest[closest >= 0], lengths[closest >= 0], NEAREST
    return Matches(polygons, statuses, answers.matches().astype(np.int64, copy=False), distances)


def choose_smallest(matches: Matches, target: Target, x: Floats, y: Floats) -> None:
    """Give each point with several polygons the one of least area, and among equals the lowest."""
    crowded = np.flatnonzero(matches.counts > 1)
    points, polygons, statuses = _pairs(index_of(target.locator), x[crowded], y[crowded])
    best = np.lexsort((target.areas[polygons], points))[offsets(matches.counts[crowded])[:-1]]
    matches.polygons[crowded], matches.statuses[crowded] = polygons[best], statuses[best]


def all_matches(matches: Matches, target: Target, x: Floats, y: Floats) -> Matches:
    """An entry for each of a point's polygons, and still one for a point that has none."""
    crowded = matches.counts > 1
    sizes = np.maximum(matches.counts, 1)
    every = matches.take(np.repeat(np.arange(len(x)), sizes))
    several = np.repeat(crowded, sizes)
    _, every.polygons[several], every.statuses[several] = _pairs(index_of(target.locator), x[crowded], y[crowded])
    return every


def combinations(sizes: list[Ints]) -> tuple[Ints, list[Ints]]:
    """Every choice of one match per layer, given each point's number of entries in each layer.

    Returns each choice's point, and its entry in each layer. The last layer changes fastest.
    """
    points = np.arange(len(sizes[0]))
    entries: list[Ints] = []
    for size in sizes:
        repeats = size[points]
        entries = [*(np.repeat(earlier, repeats) for earlier in entries), spread(offsets(size)[points], repeats)]
        points = np.repeat(points, repeats)
    return points, entries


def count_overlaps(matches: Matches, target: Target, x: Floats, y: Floats) -> int:
    """The points that intersect several polygons and are inside at least one."""
    crowded = np.flatnonzero(matches.counts > 1)
    unsure = crowded[matches.statuses[crowded] == BOUNDARY]
    if not len(unsure):
        return len(crowded)
    points, _, statuses = _pairs(index_of(target.locator), x[unsure], y[unsure])
    return len(crowded) - len(unsure) + len(np.unique(points[statuses == INSIDE]))


def _pairs(index: Index, x: Floats, y: Floats) -> tuple[Ints, Ints, Ints]:
    points, polygons, boundary = index.find(x, y).flagged()
    return points, polygons, np.where(boundary, BOUNDARY, INSIDE)
