from unittest import mock

import numpy as np
import pytest
import shapely

import trapgis
from trapgis.adapters.shapes import rings_from_shapes
from trapgis.index import one_off_join as once

pytestmark = pytest.mark.skipif(not trapgis.compiled, reason="uncompiled, building repays far later")


def builds(shapes, x, y):
    rings = rings_from_shapes(shapes)
    with mock.patch.object(once, "build_index", wraps=once.build_index) as build:
        found = once.find_once(rings, x, y).pairs()
    np.testing.assert_array_equal(found, trapgis.Locator(shapes).query(x, y))
    return build.called


def test_few_points_are_scanned_and_many_get_an_index():
    disc = np.array([shapely.Point(0, 0).buffer(1, quad_segs=1000)])
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 200_000))
    assert not builds(disc, x[:50_000], y[:50_000])
    assert builds(disc, x, y)


def test_a_scan_that_turns_out_quadratic_gives_way_to_an_index():
    """Each frame passes over all the points inside it, and holds few."""
    frames = shapely.polygons(
        shapely.get_exterior_ring(shapely.box(*np.outer([-1, -1, 1, 1], np.arange(1, 2001)))),
        shapely.get_exterior_ring(shapely.box(*np.outer([-1, -1, 1, 1], np.arange(1, 2001) - 0.5)))[:, None],
    )
    assert builds(frames, *np.random.default_rng(0).uniform(-2000, 2000, (2, 100_000)))
