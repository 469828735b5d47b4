"""Degenerate layers through the noder, the index and the scans, against the rational oracle."""

import numpy as np

from tests.support.degenerate import probes, random_layer
from tests.support.routes import assert_exact


def trial(rng: np.random.Generator) -> None:
    layer = random_layer(rng)
    assert_exact(layer, *probes(layer, rng), rng)
