"""Small layers of the kinds that break other tools. Each goes through every route, and has its answer written out."""

import numpy as np
import pytest

from tests.support.degenerate import box, probes
from tests.support.oracle import BOUNDARY, INSIDE, OUTSIDE
from tests.support.routes import assert_exact, indexes, rings_of
from trapgis.index.search.tables import KIND, NESTED

A, B = box(0, 0, 2, 2), box(2, 0, 4, 2)


def polygons(*rings):
    return [[[ring]] for ring in rings]


def places(layer, *points):
    """The places of these points, on which the oracle and every route agree, as they do all around the edges."""
    rng = np.random.default_rng(0)
    x, y = np.concatenate([np.transpose(points), probes(layer, rng, most=20)], axis=1)
    return assert_exact(layer, x.copy(), y.copy(), rng)[: len(points)].tolist()


def test_a_point_on_a_shared_border_is_on_both_boundaries():
    assert places(polygons(A, B), (2, 1)) == [[BOUNDARY, BOUNDARY]]


def test_a_coverage_has_no_cracks():
    squares = polygons(*(box(x, y, x + 1, y + 1) for x in (0, 1) for y in (0, 1)))
    found = places(squares, *((x / 2, y / 2) for x in range(5) for y in range(5)))
    assert all(any(row) for row in found)
    assert found[12] == [BOUNDARY] * 4


def test_a_point_in_an_overlap_is_inside_both_features():
    assert places(polygons(box(0, 0, 3, 3), box(1, 1, 4, 4)), (2, 2)) == [[INSIDE, INSIDE]]


def test_overlapping_parts_do_not_cancel_and_hide_each_others_boundary():
    layer = [[[box(0, 0, 3, 3)], [box(1, 1, 4, 4)]]]
    assert places(layer, *[(2, 2)] * 5, (3, 2), (3, 1)) == [[INSIDE]] * 6 + [[BOUNDARY]]


def test_an_island_stored_as_a_hole_is_inside():
    assert places([[[A, box(5, 5, 6, 6)]]], (5.5, 5.5)) == [[INSIDE]]


def test_decimals_are_taken_as_the_doubles_they_become():
    layer = polygons([(0, 0), (3, 0), (3, 1)], [(0, 0), (3, 1), (0, 1)])
    assert places(layer, (0.3, 0.1), (1.5, 0.5)) == [[OUTSIDE, INSIDE], [BOUNDARY, BOUNDARY]]


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_t_junction_of_vertical_edges_touches_all_three(repeats):
    rings = ([vertex for vertex in ring for _ in range(repeats)] for ring in (A, box(2, 0, 4, 1), box(2, 1, 4, 2)))
    assert places(polygons(*rings), (2, 1), (2, 0.5), (3, 1)) == [
        [BOUNDARY, BOUNDARY, BOUNDARY],
        [BOUNDARY, BOUNDARY, OUTSIDE],
        [OUTSIDE, BOUNDARY, BOUNDARY],
    ]


def test_a_self_crossing_ring_holds_both_its_wings():
    layer = polygons([(0, 0), (4, 4), (4, 0), (0, 4)])
    assert places(layer, (1, 2), (3, 2), (2, 1), (2, 2)) == [[INSIDE], [INSIDE], [OUTSIDE], [BOUNDARY]]


def test_rings_with_no_area_are_all_boundary():
    layer = polygons([(1, 1)], [(0, 0), (2, 2)], [(1, 0), (1, 3), (1, 2)], A * 2)
    assert places(layer, (1, 1), (0.5, 1)) == [[BOUNDARY, BOUNDARY, BOUNDARY, OUTSIDE], [OUTSIDE] * 4]


def test_many_edges_through_a_point_that_is_no_double_leave_it_in_no_doubt():
    wedges = polygons(*([(x, y), (1 - 2 * x, 1 - 2 * y), (9, -9)] for x, y in [(1, 0), (2, 1), (1, 3), (0, 1)]))
    assert BOUNDARY not in places(wedges, (1 / 3, 1 / 3))[0]


def test_negative_zero_is_zero():
    layer = polygons(box(-2, -0.0, -0.0, 2), A)
    assert places(layer, (0.0, -0.0), (-0.0, 1)) == [[BOUNDARY, BOUNDARY]] * 2


def test_empty_features_keep_their_positions():
    assert places([[], [[[]]], [[A]], []], (1, 1)) == [[OUTSIDE, OUTSIDE, INSIDE, OUTSIDE]]


@pytest.mark.parametrize("layer", [[], [[]]])
def test_a_layer_with_no_edges_matches_nothing(layer):
    assert places(layer, (0, 0)) == [[OUTSIDE] * len(layer)]


def test_no_points_give_no_answers():
    assert assert_exact(polygons(A, B), np.empty(0), np.empty(0), np.random.default_rng(0)).shape == (0, 2)


def test_the_routes_of_these_tests_are_really_taken():
    rng = np.random.default_rng(0)
    layer = polygons(*rng.random((8, 5, 2)).tolist())
    built = dict(indexes(rings_of(layer), probes(layer, rng)[0], rng))
    assert len(built["index"].walls) == 2
    assert len(built["walls everywhere"].walls) > 6
    assert np.isin(built["walls through the points"].walls[1:-1], probes(layer, rng)[0]).any()
    assert built["sheets"].guarantee.sheets > 1 and built["sheets"].directory["scanned"].any()
    assert (built["walls everywhere"].directory["ranges"] > 0).any()
    assert built["cover grids"].directory["cover"].all()
    assert (built["label trees"].sections(0)["sheets"][:, KIND] == NESTED).any()
    assert built["rebuilt"].guarantee.rebuilds > 0
