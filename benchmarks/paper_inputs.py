"""The inputs of the paper's section 3, as (n, 4) arrays of segments. The constructions are in insertion order."""

import numpy as np
from scipy.spatial import Voronoi

# The sites that give about as many edges, then the paper's edges, tree nodes and DAG nodes.
PAPER_TABLE = [
    (12, 22, 125, 101),
    (50, 138, 1_263, 681),
    (100, 285, 3_167, 1_492),
    (500, 1_483, 23_511, 8_019),
    (1_000, 2_977, 51_551, 16_330),
    (5_000, 14_975, 350_629, 84_576),
    (10_000, 29_973, 759_075, 169_355),
]


def voronoi_edges(sites: int, seed: int = 0) -> np.ndarray:
    """The bounded edges of the Voronoi diagram of uniform random sites."""
    diagram = Voronoi(np.random.default_rng(seed).random((sites, 2)))
    ridges = np.array(diagram.ridge_vertices)
    return diagram.vertices[ridges[(ridges >= 0).all(axis=1)]].reshape(-1, 4)


def square_root_blocks(k: int) -> np.ndarray:
    """k blocks of k shrinking segments. Each is left of and below the last, under which only its cover reaches."""
    width = 2 * k + 2
    spans = []
    for block in range(k):
        start = -block * width
        spans.append((start, start + width + k + 0.5))
        spans += [(start + i, start + width - i) for i in range(1, k)]
    return _stacked(spans)


def recursive_blocks(levels: int) -> np.ndarray:
    """2**levels - 1 segments: a cover, a block under its right half, and a lower block under its left half."""

    def block(levels: int, start: float, end: float, reach: float) -> list[tuple[float, float]]:
        """Everything but the cover lies between `start` and `end`. The cover goes on to `reach`."""
        if levels == 0:
            return []
        middle, margin = (start + end) / 2, (end - start) / 16
        right = block(levels - 1, middle + margin, end - 2 * margin, end - 1.5 * margin)
        left = block(levels - 1, start + margin, middle - margin, end - margin)
        return [(start, reach), *right, *left]

    return _stacked(block(levels, 0.0, 1.0, 1.0))


def _stacked(spans: list[tuple[float, float]]) -> np.ndarray:
    return np.array([(start, -row, end, -row) for row, (start, end) in enumerate(spans)], np.float64)
