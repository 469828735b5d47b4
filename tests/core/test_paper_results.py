"""The paper's measures against brute force, and its results of section 3."""

import math

import numpy as np
import pytest

from benchmarks.paper_inputs import PAPER_TABLE, recursive_blocks, square_root_blocks, voronoi_edges
from tests.support import textbook
from trapgis.core.ply import rectangle_ply
from trapgis.trapezoidal_map import TrapezoidalMap


def in_given_order(rows):
    return TrapezoidalMap(rows, order=np.arange(len(rows)))


@pytest.mark.parametrize("seed", range(40))
def test_measures_equal_brute_force(seed):
    lattice = textbook.lattice_segments(seed, side=4 + seed % 8)
    rows = textbook.sheared(lattice)
    segments = [textbook.ends(row) for row in rows]
    built = in_given_order(rows)
    x, y = np.array(list(textbook.cell_points(segments)), float).T

    assert built.longest_path() == built.steps(x, y).max()
    assert built.max_ply() == textbook.greatest_ply(segments)
    assert built.tree_size() == textbook.tree_nodes(segments)
    assert built.longest_path() <= min(3 * built.max_ply(), built.depth)


@pytest.mark.parametrize("seed", range(40))
def test_ends_above_one_another_act_as_if_sheared(seed):
    lattice = textbook.lattice_segments(seed)
    maps = in_given_order(lattice), in_given_order(textbook.sheared(lattice))
    upright, leaning = ((m.size, m.depth, m.longest_path(), m.max_ply(), m.tree_size()) for m in maps)
    assert upright == leaning
    assert maps[0].steps(*np.mgrid[-1:7:0.25, -1:7:0.25]).max() <= maps[0].longest_path()


@pytest.mark.parametrize("seed", range(30))
def test_rectangle_ply_equals_a_count_on_the_grid(seed):
    rng = np.random.default_rng(seed)
    left, bottom = rng.integers(0, seed + 1, (2, 60), np.int32)
    right, top = (left, bottom) + rng.integers(1, 9, (2, 60), np.int32)
    cover = np.zeros((40, 40), int)
    for i in range(60):
        cover[left[i] : right[i], bottom[i] : top[i]] += 1
    assert rectangle_ply(left, right, bottom, top) == cover.max()


def test_one_segment_makes_the_papers_first_figure():
    built = TrapezoidalMap([[0, 0, 1, 1]])
    assert (built.size, built.depth, built.longest_path(), built.max_ply(), built.tree_size()) == (7, 3, 3, 1, 7)


@pytest.mark.parametrize(("sites", "edges", "tree", "dag"), [row for row in PAPER_TABLE if row[1] >= 2977])
def test_the_table_of_section_3_is_reproduced(sites, edges, tree, dag):
    maps = [TrapezoidalMap(voronoi_edges(sites, seed), seed, verify=None) for seed in range(5)]
    means = np.mean([(len(built), built.tree_size(), built.size) for built in maps], axis=0)
    assert means == pytest.approx([edges, tree, dag], rel=0.07)


@pytest.mark.parametrize("k", [8, 16, 32])
def test_square_root_blocks_have_linear_depth_and_square_root_paths(k):
    built = in_given_order(square_root_blocks(k))
    assert built.depth >= 2 * k * k
    assert built.longest_path() <= 5 * k


@pytest.mark.parametrize("levels", [1, 4, 8, 12])
def test_recursive_blocks_have_linear_depth_and_logarithmic_paths(levels):
    built = in_given_order(recursive_blocks(levels))
    assert built.depth == 2 * len(built) + 1
    assert built.longest_path() <= 7 * math.log2(len(built) + 1)
