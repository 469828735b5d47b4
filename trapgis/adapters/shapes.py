"""Rings from shapely geometries: through `geos/` where that can be had, and otherwise by shapely's own calls.

There the coordinates come in one call. Only the ring sizes need a look inside, and shapely copies whatever it hands
out, so a polygon without holes is never opened and the others are opened a few at a time.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from trapgis.adapters.geos.library import library
from trapgis.adapters.geos.reading import read_rings
from trapgis.adapters.kinds import MAX_NESTING, holds_no_polygon, nested_too_deeply, not_a_polygon
from trapgis.core.exact.predicates import compiled
from trapgis.errors import InputTypeError
from trapgis.index.rings import Rings
from trapgis.kernel.arrays import Ints, groups, offsets, spread

Shapes: TypeAlias = NDArray[np.object_]

POLYGON, MULTIPOLYGON, COLLECTION = 3, 6, 7  # shapely's type ids
COPIED_AT_ONCE = 2**17  # vertices; small enough that the allocator reuses the memory


def rings_from_shapes(shapes: Shapes, threads: int = 1) -> Rings:
    """The rings of an object array of shapely geometries and None."""
    geos = library() if compiled else None
    if geos and (rings := read_rings(geos, shapes, threads)):
        return rings
    shapes = _polygonal(shapes)
    return (geos and read_rings(geos, shapes, threads)) or _rings(shapes)


def _polygonal(shapes: Shapes) -> Shapes:
    """The shapes with collections made multipolygons, and with None for an empty one of another type."""
    try:
        kinds = shapely.get_type_id(shapes)
    except TypeError:
        feature = int(np.argmin(shapely.is_valid_input(shapes)))
        raise InputTypeError(
            f"Feature {feature} of the polygons is of type {type(shapes[feature]).__name__}, not a geometry. "
            "Give shapely polygons, and None for a missing one."
        ) from None
    others = np.flatnonzero((kinds >= 0) & (kinds != POLYGON) & (kinds != MULTIPOLYGON))
    polygonal = shapes.copy()
    polygonal[others] = None
    for feature in others[~shapely.is_empty(shapes[others])].tolist():
        polygonal[feature] = _as_multipolygon(shapes[feature], feature)
    return polygonal


def _as_multipolygon(shape: Any, feature: int) -> Any:
    if shapely.get_type_id(shape) != COLLECTION:
        raise not_a_polygon(feature, shape.geom_type)
    polygons, members = [], np.array([shape])
    for _ in range(MAX_NESTING):
        members = shapely.get_parts(members)
        kinds = shapely.get_type_id(members)
        polygons.extend(shapely.get_parts(members[(kinds == POLYGON) | (kinds == MULTIPOLYGON)]))
        members = members[kinds == COLLECTION]
        if not len(members):
            flat = shapely.MultiPolygon(polygons)
            if flat.is_empty:
                raise holds_no_polygon(feature)
            return flat
    raise nested_too_deeply(feature)


def _rings(shapes: Shapes) -> Rings:
    kinds, sizes = shapely.get_type_id(shapes), shapely.get_num_coordinates(shapes)
    multi = (kinds == MULTIPOLYGON) & (sizes > 0)
    part_counts = (sizes > 0).astype(np.int64)
    part_counts[multi] = shapely.get_num_geometries(shapes[multi])
    first_parts = offsets(part_counts)
    shell_sizes = np.repeat(sizes, part_counts).astype(np.int64)  # right for a polygon without holes
    hole_parts, hole_sizes = [], []

    def measure_holes(polygons: Shapes, parts: Ints) -> None:
        counts = shapely.get_num_interior_rings(polygons)
        for batch in _batches(np.flatnonzero(counts), shell_sizes[parts]):
            rings = shapely.get_interior_ring(*_each(polygons[batch], counts[batch]))
            hole_parts.append(np.repeat(parts[batch], counts[batch]))
            hole_sizes.append(shapely.get_num_coordinates(rings))

    single = np.flatnonzero((kinds == POLYGON) & (sizes > 0))
    measure_holes(shapes[single], first_parts[single])
    for batch in _batches(np.flatnonzero(multi), sizes):
        polygons = shapely.get_geometry(*_each(shapes[batch], part_counts[batch]))
        parts = spread(first_parts[batch], part_counts[batch])
        shell_sizes[parts] = shapely.get_num_coordinates(polygons)
        measure_holes(polygons, parts)

    ring_part, ring_sizes = np.arange(len(shell_sizes)), shell_sizes
    if hole_parts:
        np.subtract.at(shell_sizes, np.concatenate(hole_parts), np.concatenate(hole_sizes))
        ring_part = np.concatenate([ring_part, *hole_parts])
        order = np.argsort(ring_part, kind="stable")  # each shell, then its holes
        ring_part, ring_sizes = ring_part[order], np.concatenate([shell_sizes, *hole_sizes])[order]
    part_feature = np.repeat(np.arange(len(shapes)), part_counts)
    return Rings.assemble(shapely.get_coordinates(shapes), ring_sizes, ring_part, part_feature, len(shapes))


def _each(shapes: Shapes, counts: Ints) -> tuple[Shapes, Ints]:
    """Every shape once for each of its members, and that member's number."""
    return np.repeat(shapes, counts), spread(np.zeros(len(counts), np.int64), counts).astype(np.intc)


def _batches(chosen: Ints, sizes: Ints) -> Iterator[Ints]:
    return (chosen[group] for group in groups(sizes[chosen], COPIED_AT_ONCE))
