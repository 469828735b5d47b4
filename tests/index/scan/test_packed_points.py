import numpy as np
import pytest
import shapely

from trapgis.adapters.shapes import rings_from_shapes
from trapgis.distance.sieve import Sieve, parts_in_reach
from trapgis.index.scan.packed_points import PackedPoints

pytestmark = pytest.mark.filterwarnings("error")


def case(scale, outlier):
    rng = np.random.default_rng(0)
    x, y = rng.integers(-20, 21, (2, 300)) * scale
    x[:4] = np.nan, np.inf, outlier, -outlier
    corners = np.sort(rng.integers(-24, 25, (400, 1, 2)) + rng.integers(0, 3, (400, 2, 2)), axis=1)
    boxes = corners.reshape(-1, 4) * scale
    left, bottom, right, top = boxes.T[:, :, None]
    return boxes, x, y, (left <= x) & (x <= right) & (bottom <= y) & (y <= top)


CASES = pytest.mark.parametrize(("scale", "outlier"), [(1.0, 0), (0.1, 1e308), (5e-324, 1), (5e306, 0), (0.0, 0)])


@CASES
def test_runs_hold_each_point_of_a_box_once(scale, outlier):
    boxes, x, y, inside = case(scale, outlier)
    columns, covered = PackedPoints(x, y), np.zeros(inside.shape, int)
    for runs in columns.runs(boxes):
        for box, start, stop in zip(*runs, strict=True):
            covered[box, columns.position[start:stop]] += 1
    assert covered.max() == 1
    assert covered[inside].all()


@CASES
def test_no_box_with_a_point_is_left_out(scale, outlier):
    boxes, x, y, inside = case(scale, outlier)
    assert Sieve(x, y, boxes).holding(boxes)[inside.any(axis=1)].all()


def test_most_boxes_without_a_point_are_left_out_despite_an_outlier():
    boxes, x, y, inside = case(0.1, 1e308)
    assert Sieve(x, y, boxes).holding(boxes)[~inside.any(axis=1)].mean() < 0.5
    assert not Sieve(x, y, boxes).holding(np.full((1, 4), np.nan)).any()


@pytest.mark.parametrize(
    ("x", "y", "reach", "kept"), [(7.25, 0.5, 0, [7]), (7.75, 0.5, 0.25, [7, 8]), (5.5, 5.5, 0, [3])]
)
def test_far_parts_are_left_out_but_not_one_whose_hole_lies_outside_its_shell(x, y, reach, kept):
    squares = shapely.box(np.arange(100.0), 0, np.arange(100.0) + 0.5, 1)
    squares[3] = shapely.Polygon(squares[3].exterior, [shapely.box(5, 5, 6, 6).exterior])
    rings = parts_in_reach(rings_from_shapes(squares), np.array([x]), np.array([y]), reach)
    assert rings.features == 100
    assert set(kept) <= set(rings.part_feature.tolist()) <= {*kept, 3, 7, 8}
