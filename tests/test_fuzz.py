import numpy as np
import pytest

from fuzz.mutation import mutate
from fuzz.trials import targets
from tests.support.processes import python


def test_the_parsers_and_the_noder_are_targets():
    assert set(targets()) >= {"coordinates", "csv_detection", "loader", "noder", "wkb"}


@pytest.mark.parametrize("target", targets())
def test_a_quick_seeded_round_finds_nothing(target):
    assert "100 trials, no finding" in python("-m", "fuzz", target, "--trials", "100", "--seconds", "600")


def test_mutation_depends_on_the_seed_alone():
    first, second = ([mutate(np.random.default_rng(seed), bytes(range(64))) for seed in range(50)] for _ in range(2))
    assert first == second
    assert len(set(first)) > 40
