"""Layers shaped against the index: deep, long, crowded, or with quadratically many crossings."""

import pickle

import numpy as np
import pytest
import shapely

import trapgis
from benchmarks.workloads import crossing_strips
from tests.support.degenerate import with_neighbours
from tests.support.routes import TIGHT, assert_true_guarantee, assert_within_promised_bounds
from trapgis.adapters.layer import as_layer
from trapgis.index.build import builder
from trapgis.index.build.builder import build_index
from trapgis.index.scan.array_scan import scan_arrays
from trapgis.index.tuning import Tuning
from trapgis.locator import assembled


def geos_pairs(shapes, x, y):
    pairs = shapely.STRtree(shapely.points(x, y)).query(shapes, "intersects")[::-1]
    return pairs[:, np.lexsort(pairs[::-1])]


def check_against_geos(shapes, points):
    locator = trapgis.Locator(shapes)
    x, y = points.T
    expected = geos_pairs(shapes, x, y)
    assert expected.size
    np.testing.assert_array_equal(locator.query(x, y), expected)
    np.testing.assert_array_equal(trapgis.join_xy(shapes, x, y), expected)
    return locator.guarantee, locator.steps(x, y)


def test_a_fan_of_40_000_triangles_keeps_the_bounds():
    angle = np.linspace(0, 2 * np.pi, 40_000, endpoint=False)
    rim = np.column_stack([np.cos(angle), np.sin(angle)])
    fan = shapely.polygons(np.stack([0 * rim, rim, np.roll(rim, -1, axis=0)], axis=1))
    spokes = rim[1::4001]  # not the one along the axis, whose subnormal neighbours GEOS itself gets wrong
    points = np.concatenate([[(0, 0)], with_neighbours(np.concatenate([spokes, spokes / 2]))])
    assert_within_promised_bounds(*check_against_geos(fan, points))


@pytest.mark.parametrize("stagger", [0, 0.01])
def test_40_000_long_stacked_strips_keep_the_bounds(stagger):
    level, rng = np.arange(40_000), np.random.default_rng(0)
    left, right = rng.uniform(0, stagger, (2, len(level))) * len(level) + [[0], [1e6]]
    corners = np.column_stack([left, level])[::200]
    points = np.concatenate([with_neighbours(corners), rng.uniform(0, [1e6, 40_000], (2000, 2))])
    assert_within_promised_bounds(*check_against_geos(shapely.box(left, level, right, level + 1), points))


@pytest.mark.parametrize("seed", range(3))
def test_rebuilding_100_000_strips_changes_no_answer_and_needs_no_recursion(seed):
    left = np.arange(100_000)
    layer = as_layer(shapely.box(left, 0, left + 1, 1))
    locator = assembled(layer, build_index(layer.rings, seed, tuning=Tuning(bounds=TIGHT)), None)
    copy = pickle.loads(pickle.dumps(locator))
    assert copy.guarantee.rebuilds > 0
    assert copy.guarantee.holds
    assert copy.locate(77.5, 0.5) == 77
    np.testing.assert_array_equal(locator.locate(left + 0.5, np.full(len(left), 0.5)), left)
    assert_true_guarantee(locator.guarantee, locator.steps(left, np.ones(len(left))))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(("strips", "sheets"), [(30, 1), (5000, 2)])
def test_crossing_strips_keep_the_bounds_on_two_sheets(strips, sheets, turned):
    shapes, x, y, pairs = crossing_strips(strips, 5000, turned)
    locator = trapgis.Locator(shapes)
    np.testing.assert_array_equal(locator.query(x, y), pairs)
    np.testing.assert_array_equal(trapgis.join_xy(shapes, x, y), pairs)
    assert locator.guarantee.sheets == sheets
    assert_within_promised_bounds(locator.guarantee, locator.steps(x, y))
    assert sheets == 1 or bytes_per_vertex(shapes) <= 600


def bytes_per_vertex(shapes):
    return len(pickle.dumps(trapgis.Locator(shapes))) / shapely.get_num_coordinates(shapes).sum()


def test_5_000_overlapping_discs_keep_the_bounds():
    rng = np.random.default_rng(0)
    discs = shapely.buffer(shapely.points(rng.random((5000, 2))), 0.3, quad_segs=8)
    points = np.concatenate([rng.uniform(-0.4, 1.4, (300, 2)), shapely.get_coordinates(discs)[::1000]])
    assert_within_promised_bounds(*check_against_geos(discs, points))


def test_300_large_boxes_over_a_grid_keep_the_bounds():
    rng = np.random.default_rng(0)
    left, low = np.divmod(np.arange(100 * 100), 100)
    shapes = np.append(
        shapely.box(left, low, left + 1, low + 1), shapely.box(*rng.uniform(0, 40, (4, 300)) + [[0], [0], [60], [60]])
    )
    assert_within_promised_bounds(*check_against_geos(shapes, rng.integers(0, 200, (300, 2)) / 2))
    assert bytes_per_vertex(shapes) <= 600


def test_2_000_nested_squares_in_any_order_need_one_sheet():
    rng = np.random.default_rng(0)
    half = rng.permutation(2000) + 1
    shapes = shapely.box(-half, -half, half, half)
    guarantee, steps = check_against_geos(shapes, rng.integers(-4100, 4100, (300, 2)) / 2)
    assert_within_promised_bounds(guarantee, steps)
    assert guarantee.sheets == 1 and bytes_per_vertex(shapes) <= 600


def test_only_a_ring_that_crosses_itself_quadratically_is_scanned():
    rng = np.random.default_rng(0)
    shapes = np.append(shapely.polygons(rng.random((2000, 2))), shapely.box(0, 0, 0.5, 0.5))
    locator, (x, y) = trapgis.Locator(shapes), rng.random((2, 500))
    np.testing.assert_array_equal(locator.query(x, y), scan_arrays(as_layer(shapes).rings, x, y, 1).pairs())
    assert (locator.guarantee.holds, locator.guarantee.edges) == (False, 4)


@pytest.mark.parametrize("axes", [[0, 1], [1, 0]], ids=["lying", "standing"])
def test_points_beside_a_100_000_vertex_zigzag_are_exact_and_within_the_longest_path(axes):
    along = np.arange(100_000)
    zigzag = np.column_stack([along, along % 2])
    shapes = [shapely.Polygon(np.vstack([zigzag, [(along[-1], far), (0, far)]])[:, axes]) for far in (-1, 2)]
    locator = trapgis.Locator(shapes)
    middles = (zigzag[1:] + zigzag[:-1]) / 2
    for offset, inside in {-1e-9: 0, 1e-9: 1}.items():
        x, y = (middles + [0, offset]).T[axes]
        np.testing.assert_array_equal(locator.query(x, y, "within"), [along[:-1], np.full(len(x), inside)])
        assert_within_promised_bounds(locator.guarantee, locator.steps(x, y))
    assert locator.query(*middles.T[axes], "touches").shape == (2, 2 * len(middles))


def test_walls_are_dropped_when_repeated_polygons_hide_what_their_copies_cost(monkeypatch):
    monkeypatch.setattr(builder, "seems_a_pile", lambda runs: False)  # as when its sample misses them
    level, place = np.arange(300), np.repeat(np.arange(40), 900)
    shapes = np.append(shapely.box(0, 2 * level, 40, 2 * level + 1), shapely.box(place, -2, place + 0.5, -1))
    guarantee, steps = check_against_geos(shapes, np.random.default_rng(0).uniform([0, -2], [40, 10], (50, 2)))
    assert guarantee.rebuilds > 0
    assert_within_promised_bounds(guarantee, steps)
