import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.degenerate import MOVES, SIDE, moved, probes
from tests.support.routes import assert_exact
from trapgis import compiled

EXAMPLES, PROBES = (25, 100) if compiled else (3, 8)


def layers(coordinate):
    ring = st.lists(st.tuples(coordinate, coordinate), min_size=1, max_size=7)
    part = st.lists(ring, min_size=1, max_size=2)
    return st.lists(st.lists(part, min_size=1, max_size=2), min_size=1, max_size=4)


def check(layer, seed):
    rng = np.random.default_rng(seed)
    assert_exact(layer, *probes(layer, rng, PROBES), rng)


@pytest.mark.parametrize("move", MOVES)
def test_rings_on_a_lattice_get_the_oracles_answers(move):
    @settings(max_examples=EXAMPLES)
    @given(layers(st.integers(0, SIDE)), st.integers(0, 999))
    def holds(layer, seed):
        check(moved(layer, MOVES[move]), seed)

    holds()


@settings(max_examples=3 * EXAMPLES)
@given(layers(st.floats(allow_nan=False, allow_infinity=False)), st.integers(0, 999))
def test_rings_of_any_finite_doubles_get_the_oracles_answers(layer, seed):
    check(layer, seed)
