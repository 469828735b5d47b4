"""The WKB reader: intact geometries give their rings, and damaged ones a refusal or the rings that GEOS finds."""

import warnings

import numpy as np
import pyarrow as pa
import shapely

from fuzz.mutation import mutate
from tests.support.wkb import as_lists, encode, parts_of, random_feature
from trapgis import TrapgisError
from trapgis.adapters.shapes import rings_from_shapes
from trapgis.adapters.wkb import rings_from_wkb


def trial(rng: np.random.Generator) -> None:
    features = [random_feature(rng) for _ in range(3)]
    cells, expected = [encode(feature, rng) for feature in features], [parts_of(feature) for feature in features]
    assert as_lists(rings_from_wkb(cells)) == expected

    victim = int(rng.integers(len(cells)))
    for _ in range(20):
        damaged = [*cells[:victim], mutate(rng, cells[victim]), *cells[victim + 1 :]]
        try:
            found = as_lists(rings_from_wkb(damaged if rng.integers(2) else pa.array(damaged)))
        except TrapgisError as error:
            assert f" {victim} " in str(error)[:10], error
            continue
        second_opinion = read_by_geos(damaged[victim])
        expected[victim] = found[victim] if second_opinion is None else second_opinion
        assert found == expected


def read_by_geos(cell: bytes) -> list | None:
    """None where GEOS has no opinion: it knows no triangles, and refuses open rings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return as_lists(rings_from_shapes(shapely.from_wkb([cell])))[0]
        except (shapely.errors.GEOSException, NotImplementedError):
            return None
