"""Which rows of two frames satisfy a predicate. The engine takes points against polygons, and geopandas the rest."""

import numpy as np
from geopandas import GeoSeries

from trapgis.adapters.globe.window import in_window
from trapgis.adapters.shapes import rings_from_shapes
from trapgis.frames.shapes import Shapes
from trapgis.index.multipoints import related_pairs
from trapgis.index.one_off_join import find_once
from trapgis.kernel.arrays import Flags, Ints
from trapgis.kernel.threads import thread_count
from trapgis.locator import Locator, index_of, layer_of, threads_of

# What a predicate asks of the points when they are on the left, and when on the right. None can never hold.
PREDICATES: dict[str, tuple[str | None, str | None]] = {
    "intersects": ("intersects", "intersects"),
    "touches": ("touches", "touches"),
    "within": ("within", None),
    "covered_by": ("covered_by", None),
    "contains": (None, "within"),
    "contains_properly": (None, "within_properly"),
    "covers": (None, "covered_by"),
}
_FOR_ONE_POINT = {"covered_by": "intersects", "within_properly": "within"}


def is_for_geopandas(left: Shapes, right: Shapes) -> bool:
    """Whether there are shapes to compare, but no point to compare with a polygon."""
    ours = (left.points.any() and right.polygons.any()) or (left.polygons.any() and right.points.any())
    return not ours and bool(other_blocks(left, right))


def matching_pairs(
    left: Shapes,
    right: Shapes,
    predicate: str,
    lead: int = 0,
    locators: tuple[Locator | None, Locator | None] = (None, None),
    threads: int | None = None,
) -> Ints:
    """Positions of left and right rows, shape (2, m), sorted by row `lead` and then by the other.

    `locators` has, for each side, the locator of its polygons if there is one. `threads` overrides its own.
    """
    from_left, from_right = PREDICATES[predicate]
    found: list[Ints] = []
    in_order = False
    if from_left and left.points.any() and right.polygons.any():
        found.append(_points_in_polygons(left, right, from_left, locators[1], threads))
        in_order = lead == 0
    if from_right and right.points.any() and left.polygons.any():
        found.append(_points_in_polygons(right, left, from_right, locators[0], threads)[::-1])
        in_order = lead == 1
    found += [_other_pairs(left, right, block, predicate) for block in other_blocks(left, right)]
    if not found:
        return np.empty((2, 0), np.int64)
    pairs = found[0] if len(found) == 1 else np.hstack(found)
    return pairs if in_order and len(found) == 1 else sorted_pairs(pairs, lead)


def _points_in_polygons(
    points: Shapes, layer: Shapes, relation: str, locator: Locator | None, threads: int | None
) -> Ints:
    x, y, owners = points.coordinates()
    if locator is None:
        answers = find_once(rings_from_shapes(layer.only(layer.polygons), thread_count(threads)), x, y, threads)
    else:
        answers = index_of(locator).find(*in_window(layer_of(locator).edges, x, y), threads or threads_of(locator))
    if owners is None:
        pairs = answers.pairs(_FOR_ONE_POINT.get(relation, relation))
    else:
        pairs = related_pairs(answers.flagged(), owners, [relation])
    # A Locator also holds the polygons inside collections, whose rows are geopandas's here.
    return pairs.compress(layer.polygons[pairs[1]], axis=1) if layer.others.any() else pairs


def other_blocks(left: Shapes, right: Shapes) -> list[tuple[Flags, Flags]]:
    """Left and right rows that make up, each with each, the pairs that are not a point and a polygon."""
    blocks = [
        (left.points, right.points | right.others),
        (left.polygons, right.polygons | right.others),
        (left.others, right.points | right.polygons | right.others),
    ]
    return [(left_rows, right_rows) for left_rows, right_rows in blocks if left_rows.any() and right_rows.any()]


def _other_pairs(left: Shapes, right: Shapes, block: tuple[Flags, Flags], predicate: str) -> Ints:
    left_rows, right_rows = np.flatnonzero(block[0]), np.flatnonzero(block[1])
    lefts, rights = left.geometries[left_rows], right.geometries[right_rows]
    if predicate == "within":  # only the asking side is prepared, and it is the container that gains by that
        right_hits, left_hits = GeoSeries(lefts).sindex.query(rights, predicate="contains")
    else:
        left_hits, right_hits = GeoSeries(rights).sindex.query(lefts, predicate=predicate)
    return np.array([left_rows[left_hits], right_rows[right_hits]])


def sorted_pairs(pairs: Ints, lead: int) -> Ints:
    """Sort the pairs as single integers, which is several times quicker than lexsort."""
    bits = int(pairs[1 - lead].max(initial=0)).bit_length()
    keys = pairs[lead] << bits
    keys |= pairs[1 - lead]
    keys.sort()
    ordered = np.empty(pairs.shape, np.int64)
    np.right_shift(keys, bits, out=ordered[lead])
    np.bitwise_and(keys, (1 << bits) - 1, out=ordered[1 - lead])
    return ordered
