"""The scan with many points, against the one by arrays. The oracle holds both on small layers."""

from unittest import mock

import numpy as np
import pytest
import shapely

import trapgis
from trapgis.adapters.shapes import rings_from_shapes
from trapgis.index import index
from trapgis.index.build.partition import cut_sparingly
from trapgis.index.runs import Runs
from trapgis.index.scan import slab_scan
from trapgis.index.scan.allowance import TooCostly
from trapgis.index.scan.array_scan import scan_arrays
from trapgis.index.scan.slab_scan import scan_slabs

pytestmark = pytest.mark.filterwarnings("error")


def walks(rng):
    """Long rings on a lattice, which cross themselves and one another, with holes anywhere."""
    rings = shapely.linearrings(rng.integers(-1, 2, (60, 150, 2)).cumsum(axis=1) + rng.integers(0, 60, (60, 1, 2)))
    parts = shapely.polygons(rings[:40], np.append(rings[40:], [None] * 20)[:, None])
    return shapely.multipolygons(parts, indices=np.arange(40) // 2)


def discs(rng):
    return shapely.buffer(shapely.points(rng.uniform(0, 60, (300, 2))), rng.lognormal(1, 1, 300), quad_segs=12)


def slivers(rng):
    return shapely.polygons(rng.integers(0, 60, (40, 3, 2)))


POINTS = {
    "even": lambda rng, count: rng.uniform(-5, 65, (2, count)),
    "on the lattice": lambda rng, count: rng.integers(-8, 250, (2, count)) / 4,
    "in towns": lambda rng, count: rng.choice(rng.integers(0, 60, (30, 2)), count).T + rng.normal(0, 1e-9, (2, count)),
    "at a few places": lambda rng, count: rng.choice(rng.integers(0, 120, (25, 2)) / 2, count).T,
    "on one vertical": lambda rng, count: np.array([np.full(count, 30.0), rng.uniform(0, 60, count)]),
    "on one horizontal": lambda rng, count: np.array([rng.uniform(0, 60, count), np.full(count, 30.0)]),
    "among junk": lambda rng, count: rng.choice([*range(60), np.nan, np.inf, -np.inf, 1.7e308, -1.7e308], (2, count)),
}


@pytest.mark.parametrize("layer", [walks, discs, slivers])
@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize(("count", "slab_points"), [(40, 40), (3000, 3000), (3000, 100)])
def test_the_scans_agree(layer, points, count, slab_points):
    rng = np.random.default_rng(count + slab_points)
    rings, (x, y) = rings_from_shapes(layer(rng)), np.ascontiguousarray(POINTS[points](rng, count), float)
    found = scan_slabs(rings, x, y, 2, slab_points=slab_points).flagged()
    np.testing.assert_array_equal(found, scan_arrays(rings, x, y, 1).flagged())


@pytest.mark.parametrize("scale", [2.0**-1060, 2.0**-500, 2.0**-300, 2.0**460, 2.0**1015])
def test_the_answers_do_not_change_with_the_scale(scale):
    rng = np.random.default_rng(0)
    shapes, (x, y) = slivers(rng), POINTS["on the lattice"](rng, 600)
    scaled = rings_from_shapes(shapely.transform(shapes, lambda xy: xy * scale))
    found = scan_slabs(scaled, x * scale, y * scale, 1, slab_points=200).flagged()
    np.testing.assert_array_equal(found, scan_arrays(rings_from_shapes(shapes), x, y, 1).flagged())


@pytest.mark.skipif(not trapgis.compiled, reason="too many points for plain Python")
def test_points_in_several_hands_and_rounds_get_their_own_lists(monkeypatch):
    monkeypatch.setattr(slab_scan, "POINTS_AT_ONCE", 80_000)
    rng = np.random.default_rng(0)
    rings, (x, y) = rings_from_shapes(slivers(rng)), POINTS["even"](rng, 150_001)
    np.testing.assert_array_equal(scan_slabs(rings, x, y, 2).pairs(), scan_arrays(rings, x, y, 2).pairs())


def test_walls_are_left_out_where_long_edges_would_be_copied_too_often():
    strips = Runs.of(rings_from_shapes(shapely.box(0, np.arange(50), 1000, np.arange(50) + 0.5)))
    walls = np.array([-np.inf, *np.arange(999) + 0.5, np.inf])
    assert len(cut_sparingly(strips, walls, 10**6, 1)) == 1000
    assert 5 < len(cut_sparingly(strips, walls, 1000, 1)) <= 11
    assert len(cut_sparingly(strips, walls, 0, 1)) == 1


def test_a_scan_gives_up_at_its_allowance():
    rng = np.random.default_rng(0)
    with pytest.raises(TooCostly):
        scan_slabs(rings_from_shapes(discs(rng)), *POINTS["even"](rng, 3000), 1, tests=3000)


def test_a_place_that_many_points_share_is_tested_once():
    rng = np.random.default_rng(0)
    rings, (x, y) = rings_from_shapes(discs(rng)), np.tile(POINTS["even"](rng, 5), 4000)
    found = scan_slabs(rings, x, y, 1, tests=len(x)).flagged()
    np.testing.assert_array_equal(found, scan_arrays(rings, x, y, 1).flagged())


@pytest.mark.skipif(not trapgis.compiled, reason="uncompiled, a locator never scans")
@pytest.mark.parametrize("tests_per_point", [0, index.TESTS_PER_POINT])
def test_a_locator_scans_a_pile_for_very_many_points_and_searches_if_that_fails(monkeypatch, tests_per_point):
    monkeypatch.setattr(index, "TESTS_PER_POINT", tests_per_point)
    rng = np.random.default_rng(0)
    shapes = shapely.buffer(shapely.points(rng.uniform(0, 60, (900, 2))), 4, quad_segs=2)
    x, y = POINTS["even"](rng, index.BATCH // 2)
    locator = trapgis.Locator(shapes).updated(remove=[7])
    with mock.patch.object(index, "scan_slabs", wraps=scan_slabs) as scan:
        searched = locator.query(x[:-1], y[:-1])
        assert not scan.called
        found = locator.query(x, y)
        assert scan.called
    np.testing.assert_array_equal(found[:, found[0] < len(x) - 1], searched)


@pytest.mark.skipif(not trapgis.compiled, reason="uncompiled, a locator never scans")
@pytest.mark.parametrize("on_the_border", [False, True])
def test_a_locator_scans_only_for_points_that_its_grid_is_slow_to_answer(on_the_border):
    rng, disc = np.random.default_rng(0), shapely.Point(30, 30).buffer(30, quad_segs=2000)
    x, y = POINTS["even"](rng, index.BATCH // 2)
    if on_the_border:
        x, y = rng.choice(shapely.get_coordinates(disc), len(x)).T + rng.normal(0, 1e-3, (2, len(x)))
    with mock.patch.object(index, "scan_slabs", wraps=scan_slabs) as scan:
        found = trapgis.Locator([disc]).query(x, y)
    assert scan.called == on_the_border
    np.testing.assert_array_equal(found[0], np.flatnonzero(shapely.intersects_xy(disc, x, y)))


@pytest.mark.skipif(not trapgis.compiled, reason="too many matches for plain Python")
def test_a_scan_gives_up_when_its_tree_of_matches_is_full():
    rng = np.random.default_rng(0)
    corners = rng.uniform([0, 0, 0.5, 0.5], [0.5, 0.5, 1, 1], (2000, 4))
    rings, (x, y) = rings_from_shapes(shapely.box(*corners.T)), rng.random((2, 30_000))
    with pytest.raises(TooCostly):
        scan_slabs(rings, x, y, 1, slab_points=len(x))
