import numpy as np
import pytest
import shapely

from benchmarks.workloads import coverage
from trapgis.adapters.shapes import rings_from_shapes
from trapgis.index.build.sheets import seems_a_pile
from trapgis.index.runs import Runs


def squares(side, width):
    x, y = np.mgrid[:side, :side].reshape(2, -1)
    return shapely.box(x, y, x + width, y + width)


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        (lambda: squares(3, 10), False),
        (lambda: squares(100, 0.5), False),
        (lambda: squares(100, 1), False),
        (lambda: coverage(500, 10_000), False),
        (lambda: squares(10, 6), True),
        (lambda: squares(100, 6), True),
    ],
)
def test_many_polygons_that_each_overlap_many_seem_a_pile(shapes, expected):
    assert seems_a_pile(Runs.of(rings_from_shapes(shapes()))) is expected
