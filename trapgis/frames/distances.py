"""Which rows of two frames are near each other, in the CRS's units.

As in `pairs`, the engine takes points against polygons, and geopandas the rest.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from geopandas import GeoSeries

from trapgis.adapters.shapes import rings_from_shapes
from trapgis.distance.batches import FromPoints, FromPolygons, Wanted, from_pairs
from trapgis.distance.boundaries import Boundaries, Outlines
from trapgis.distance.sieve import parts_in_reach
from trapgis.distance.surfaces import Plane, magnitude_of
from trapgis.errors import InputError
from trapgis.frames.pairs import other_blocks, sorted_pairs
from trapgis.frames.shapes import Shapes
from trapgis.index.one_off_join import find_once
from trapgis.index.rings import Rings
from trapgis.kernel.arrays import Flags, Floats, Ints
from trapgis.kernel.threads import thread_count
from trapgis.locator import Locator, index_of, layer_of, threads_of

Found = tuple[Ints, Floats]  # pairs of shape (2, m), and the distance of each

_boundaries: WeakKeyDictionary[Locator, Boundaries] = WeakKeyDictionary()  # on the map, whatever the CRS


def pairs_within(
    left: Shapes, right: Shapes, limits: Floats, lead: int, locators: tuple[Locator | None, Locator | None]
) -> Ints:
    """Positions of left and right rows, sorted by row `lead` and then by the other.

    `limits` is one distance, or one for each left row, where NaN matches nothing. `locators` has, for each side, the
    locator of its polygons if there is one.
    """
    ours: list[Found] = []
    in_order, reach = False, np.fmax(limits, 0)
    if left.points.any() and right.polygons.any():
        ours.append(Meeting(left, right, reach, 0, locators[1]).from_points())
        in_order = lead == 0
    if left.polygons.any() and right.points.any():
        meeting = Meeting(right, left, reach, 0, locators[0])
        if len(limits) == 1:  # either side may ask then, and the points are quicker at it
            pairs, distances = meeting.from_points()
            ours.append((pairs[::-1], distances))
        else:
            ours.append(meeting.from_polygons())
        in_order = lead == (1 if len(limits) == 1 else 0)
    found = [_with_boxes_in_reach(left, right, pairs, distances, reach) for pairs, distances in ours]
    for left_rows, right_rows in (map(np.flatnonzero, block) for block in other_blocks(left, right)):
        tree = GeoSeries(right.geometries[right_rows]).sindex
        hits = tree.query(left.geometries[left_rows], "dwithin", distance=_of_rows(limits, left_rows))
        found.append(np.array([left_rows[hits[0]], right_rows[hits[1]]], np.int64))
    if not found:
        return np.empty((2, 0), np.int64)
    pairs = found[0] if len(found) == 1 else np.hstack(found)
    if np.isnan(limits).any():
        pairs = pairs.compress(~np.isnan(np.broadcast_to(limits, len(left.geometries))[pairs[0]]), axis=1)
    return pairs if in_order and len(found) == 1 else sorted_pairs(pairs, lead)


def nearest_pairs(askers: Shapes, targets: Shapes, max_distance: float | None, exclusive: bool) -> Found:
    """For each asking row all the closest target rows, sorted by both.

    `exclusive` leaves out a geometry that equals the asker, which a polygon and a point never do.
    """
    limits = np.array([math.inf if max_distance is None else max_distance], np.float64)
    found: list[Found] = []
    if askers.points.any() and targets.polygons.any():
        found.append(Meeting(askers, targets, limits, 1).from_points())
    if askers.polygons.any() and targets.points.any():
        found.append(Meeting(targets, askers, limits, 1).from_polygons())
    blocks = other_blocks(askers, targets)
    if len(found) == 1 and not blocks:
        return found[0]
    found += [_nearest_others(askers, targets, block, max_distance, exclusive) for block in blocks]
    if not found:
        return np.empty((2, 0), np.int64), np.empty(0)
    pairs, distances = zip(*found, strict=True)
    return _closest(_distinct((np.hstack(pairs), np.concatenate(distances))))


@dataclass(eq=False)
class Meeting:
    """The points of one frame and the polygons of another.

    `limits`, for the rows that ask, and `most` are as in `Wanted`.
    """

    points: Shapes
    layer: Shapes
    limits: Floats
    most: int
    locator: Locator | None = None

    def __post_init__(self) -> None:
        if self.locator is not None and layer_of(self.locator).edges != "planar":
            raise InputError(
                f"locator has {layer_of(self.locator).edges} edges, but 'dwithin' measures on the map. Leave locator= "
                "out, or use its within_distance, which measures on the globe."
            )
        self.threads = thread_count(None if self.locator is None else threads_of(self.locator))
        if self.layer.others.any():  # a locator also holds the polygons inside collections
            self.locator = None
        self.x, self.y, self.owners = self.points.coordinates()

    def from_points(self) -> Found:
        """Rows of points and rows of polygons, sorted by both."""
        limits = self.limits if self.owners is None else _of_rows(self.limits, self.owners)
        wanted = Wanted(limits, self.most, as_geos=True)
        search = FromPoints(self.boundaries, self.x, self.y, from_pairs(self._inside()), wanted, self.threads)
        pairs, distances = search.pairs()
        if self.owners is None:
            return pairs, distances
        pairs[0] = self.owners[pairs[0]]
        found = _distinct((pairs, distances))
        return _closest(found) if self.most else found

    def from_polygons(self) -> Found:
        """Rows of polygons and rows of points, sorted by both."""
        owners = np.arange(len(self.x), dtype=np.int64) if self.owners is None else self.owners.astype(np.int64)
        points, polygons = self._inside()
        inside = sorted_pairs(np.array([polygons, owners[points]]), 0)
        if self.owners is not None:
            inside = inside.compress(_differs(inside[0]) | _differs(inside[1]), axis=1)
        farthest = self.plane.farthest
        real = np.flatnonzero((np.abs(self.x) < farthest) & (np.abs(self.y) < farthest))
        outlines = Outlines.of_points(self.x[real], self.y[real], owners[real], len(self.points.geometries))
        targets = Boundaries(outlines, self.plane, self.threads)
        wanted = Wanted(self.limits, self.most, as_geos=True)
        return FromPolygons(
            self.boundaries, self.rings.features, targets, from_pairs(inside), wanted, self.threads
        ).pairs()

    @cached_property
    def rings(self) -> Rings:
        if self.locator is None:
            rings = rings_from_shapes(self.layer.only(self.layer.polygons), self.threads)
            return parts_in_reach(rings, self.x, self.y, float(self.limits.max()))
        return layer_of(self.locator).rings

    @cached_property
    def plane(self) -> Plane:
        return Plane(1.0, magnitude_of(self.rings.xy))

    @cached_property
    def boundaries(self) -> Boundaries:
        if self.locator is not None and self.locator in _boundaries:
            return _boundaries[self.locator]
        made = Boundaries(Outlines.of_rings(self.rings), self.plane, self.threads)
        if self.locator is not None:
            _boundaries[self.locator] = made
        return made

    def _inside(self) -> Ints:
        if self.locator is None:
            return find_once(self.rings, self.x, self.y, self.threads).pairs()
        return index_of(self.locator).find(self.x, self.y, self.threads).pairs()


def _with_boxes_in_reach(left: Shapes, right: Shapes, pairs: Ints, distances: Floats, limits: Floats) -> Ints:
    """geopandas first grows the left box by the limit. That rounds, and so loses some pairs at just that distance."""
    rows = np.flatnonzero((distances > 0) & (distances > _of_rows(limits, pairs[0]) * (1 - 1e-6)))
    if not len(rows):
        return pairs
    own, other = shapely.bounds(left.geometries[pairs[0, rows]]), shapely.bounds(right.geometries[pairs[1, rows]])
    reach = _of_rows(limits, pairs[0, rows])[:, None]
    apart = (own[:, :2] - reach > other[:, 2:]) | (own[:, 2:] + reach < other[:, :2])
    return np.delete(pairs, rows[apart.any(axis=1)], axis=1)


def _nearest_others(
    askers: Shapes, targets: Shapes, block: tuple[Flags, Flags], max_distance: float | None, exclusive: bool
) -> Found:
    asker_rows, target_rows = np.flatnonzero(block[0]), np.flatnonzero(block[1])
    hits, distances = GeoSeries(targets.geometries[target_rows]).sindex.nearest(
        askers.geometries[asker_rows], max_distance=max_distance, return_distance=True, exclusive=exclusive
    )
    return np.array([asker_rows[hits[0]], target_rows[hits[1]]], np.int64), distances


def _of_rows(limits: Floats, rows: Ints) -> Floats:
    return limits if len(limits) == 1 else limits[rows]


def _differs(values: Ints) -> Flags:
    """Whether each position differs from the one before it."""
    differs: Flags = np.diff(values, prepend=-1) != 0
    return differs


def _distinct(found: Found) -> Found:
    """Each pair once, at its least distance, sorted."""
    pairs, distances = found
    order = np.lexsort((distances, pairs[1], pairs[0]))
    order = order[_differs(pairs[0, order]) | _differs(pairs[1, order])]
    return pairs.take(order, axis=1), distances[order]


def _closest(found: Found) -> Found:
    """Of sorted pairs, those at the least distance from their first row."""
    pairs, distances = found
    starts = np.flatnonzero(_differs(pairs[0]))
    least = np.repeat(np.minimum.reduceat(distances, starts), np.diff(starts, append=len(distances)))
    return pairs.compress(distances == least, axis=1), distances[distances == least]
