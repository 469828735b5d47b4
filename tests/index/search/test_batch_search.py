"""The grid's short cuts, against the scan, on layers large enough to have all three kinds of cell."""

import numpy as np
import pytest
import shapely

from benchmarks.workloads import coverage
from trapgis.adapters.shapes import rings_from_shapes
from trapgis.index.build.builder import build_index
from trapgis.index.build.face_grid import LAST_NEAR
from trapgis.index.codes import EMPTY, UNDECIDED
from trapgis.index.scan.array_scan import scan_arrays
from trapgis.index.tuning import Tuning


@pytest.mark.parametrize("chain_edges", [1, 16])
@pytest.mark.parametrize("snapped", [False, True])
def test_plain_listed_and_undecided_cells_all_give_the_scans_answers(snapped, chain_edges):
    rng = np.random.default_rng(0)
    discs = shapely.buffer(shapely.points(rng.uniform(0, 80, (30, 2))), rng.uniform(0.01, 6, 30))
    shapes = np.append(coverage(60, 6000), discs)
    rings = rings_from_shapes(shapely.transform(shapes, lambda xy: np.round(xy * 4) / 4) if snapped else shapes)
    index = build_index(rings, tuning=Tuning(slab_vertices=1000, chain_edges=chain_edges))
    cells = np.concatenate(list(index.each("cells")))
    assert (cells >= EMPTY).any() and (cells == UNDECIDED).any() and (cells <= LAST_NEAR).any()

    vertices = rings.xy[rng.integers(len(rings.xy), size=6000)]
    above = vertices + [0, 1] * rng.normal(0, 0.3, vertices.shape)  # these tie with a vertex in x
    x, y = np.concatenate(
        [above, vertices + rng.normal(0, 0.1, vertices.shape), rng.uniform(-9, 89, (6000, 2))]
    ).T.copy()
    np.testing.assert_array_equal(index.find(x, y).flagged(), scan_arrays(rings, x, y, 1).flagged())


def test_points_beyond_the_layer_or_not_finite_match_nothing_though_every_outer_cell_is_touched():
    index = build_index(rings_from_shapes(np.array([shapely.box(0, 0, 1, 1)])))
    values = [-np.inf, -1e308, -1e-300, 0.5, 1 + 1e-15, 1e308, np.inf, np.nan]
    x, y = np.reshape(np.meshgrid(values, values), (2, -1))
    np.testing.assert_array_equal(index.find(x, y).first(), np.where((x == 0.5) & (y == 0.5), 0, -1))


def test_asking_only_for_the_first_polygon_keeps_no_lists_on_a_pile():
    rng = np.random.default_rng(0)
    rings = rings_from_shapes(shapely.buffer(shapely.points(rng.random((100, 2))), 0.4, quad_segs=2))
    index = build_index(rings, tuning=Tuning(spare_crossings=0))
    x, y = np.concatenate([rings.xy, rng.uniform(-1, 2, (500, 2))]).T.copy()
    whole, brief = index.find(x, y), index.find(x, y, only_first=True)
    assert len(whole.blocks[0].lists) and not len(brief.blocks[0].lists)
    np.testing.assert_array_equal([brief.first(), brief.on_boundary()], [whole.first(), whole.on_boundary()])
