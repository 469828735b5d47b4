"""Degenerate layers through the noder, the index and the scans, against the rational oracle."""

import numpy as np

from tests.support.degenerate import EXTREME, MODERATE, probes, random_layer
from tests.support.routes import assert_exact


def trial(rng: np.random.Generator) -> None:
    moves, most = (EXTREME, 8) if rng.random() < 0.1 else (MODERATE, 150)
    layer = random_layer(rng, moves)
    assert_exact(layer, *probes(layer, rng, most), rng)
