import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from tests.support import wkb
from tests.support.wkb import as_lists, encode, parts_of, random_feature
from trapgis import InputError, InputTypeError
from trapgis.adapters.kinds import MAX_NESTING, CurveError
from trapgis.adapters.wkb import rings_from_wkb

RING = [(0.0, 0.0), (2.0, 0.0), (2.0, 1.0), (0.0, 0.0)]
GOOD = encode((wkb.POLYGON, [RING]))


@pytest.mark.parametrize("seed", range(20))
def test_every_dialect_gives_the_rings_that_were_written(seed):
    rng = np.random.default_rng(seed)
    features = [random_feature(rng) for _ in range(10)]
    rings = rings_from_wkb([encode(feature, rng) for feature in features])
    assert as_lists(rings) == [parts_of(feature) for feature in features]


@pytest.mark.parametrize("byte_order", [0, 1])
@pytest.mark.parametrize("options", [{"flavor": "iso"}, {"flavor": "extended", "include_srid": True}, {"hex": True}])
def test_what_geos_writes_is_read(byte_order, options):
    shape = shapely.set_srid(shapely.force_3d(shapely.MultiPolygon([shapely.Polygon(RING)]), 7), 4326)
    assert as_lists(rings_from_wkb([shapely.to_wkb(shape, byte_order=byte_order, **options)])) == [[[RING]]]


def test_missing_cells_keep_their_position():
    cells = [None, b"", np.nan, pd.NA, bytearray(GOOD), memoryview(GOOD), "\\x" + GOOD.hex()]
    assert as_lists(rings_from_wkb(iter(cells))) == [[]] * 4 + [[[RING]]] * 3
    assert rings_from_wkb([]).features == 0


@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary()])
def test_arrow_arrays_are_read_with_their_slices_chunks_and_nulls(kind):
    array = pa.array([b"junk"] * 9 + [GOOD, None, GOOD, b"junk"], kind)[9:12]
    expected = [[[RING]], [], [[RING]]]
    assert as_lists(rings_from_wkb(array)) == expected
    assert as_lists(rings_from_wkb(pa.chunked_array([array, array[:0], array]))) == expected * 2
    assert as_lists(rings_from_wkb(array.dictionary_encode())) == expected
    assert rings_from_wkb(pa.chunked_array([], kind)).features == 0
    assert as_lists(rings_from_wkb(pa.array([None], kind))) == [[]]


def test_bytes_under_an_arrow_null_are_not_read():
    buffers = [b"\x02", struct.pack("<3i", 0, 4, 4 + len(GOOD)), b"junk" + GOOD]
    array = pa.Array.from_buffers(pa.binary(), 2, [pa.py_buffer(buffer) for buffer in buffers])
    assert as_lists(rings_from_wkb(array)) == [[], [[RING]]]


def test_a_cut_anywhere_is_refused_and_does_not_read_into_the_next_feature():
    members = [(wkb.POINT, [(1, 1)]), (wkb.LINE, RING), (wkb.MULTIPOLYGON, [(wkb.POLYGON, [RING, RING])])]
    whole = encode((wkb.COLLECTION, members), np.random.default_rng(3))
    for size in range(1, len(whole)):
        with pytest.raises(InputError, match="Feature 1 .* ends before"):
            rings_from_wkb([GOOD, whole[:size], GOOD])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (GOOD + b"\0", "left over"),
        (b"\x02" + GOOD[1:], "unknown byte order"),
        (struct.pack("<BII", 1, 4003, 0), "geometry type"),
        (struct.pack("<BIII", 1, 3, 1, 2**32 - 1), "ends before"),
        (struct.pack("<BII", 1, 6, 2**32 - 1), "ends before"),
        (encode((wkb.MULTIPOLYGON, [(wkb.LINE, RING)])), "another type"),
        (encode((wkb.LINE, RING)), "is a LineString"),
        (encode((wkb.MULTIPOINT, [(wkb.POINT, [(1, 1)])])), "is a MultiPoint"),
        (encode((wkb.COLLECTION, [(wkb.LINE, RING)])), "collection of points or lines"),
        (encode((wkb.POLYGON, [[*RING, (np.nan, 0)]])), "not finite"),
        ("POLYGON ((0 0, 1 0, 1 1, 0 0))", "from_wkt"),
    ],
)
def test_an_unusable_feature_is_named_with_its_cause(cell, message):
    with pytest.raises(InputError, match=f" 1 .*{message}"):
        rings_from_wkb([GOOD, cell])


@pytest.mark.parametrize("parent", [wkb.MULTISURFACE, wkb.COLLECTION])
def test_curves_have_an_error_of_their_own(parent):
    with pytest.raises(CurveError, match="Feature 0 .* CurvePolygon"):
        rings_from_wkb([encode((parent, [(wkb.CURVEPOLYGON, [(wkb.LINE, RING)])]))])


def test_nesting_stops_at_the_limit():
    collection = struct.pack("<BII", 1, wkb.COLLECTION, 1)
    assert as_lists(rings_from_wkb([collection * MAX_NESTING + GOOD])) == [[[RING]]]
    for depth in (MAX_NESTING + 1, 100_000):
        with pytest.raises(InputError, match="nests collections"):
            rings_from_wkb([collection * depth + GOOD])


@pytest.mark.parametrize("given", [GOOD, 3, [3], [shapely.Polygon(RING)]])
def test_what_is_not_a_sequence_of_wkb_is_a_type_error(given):
    with pytest.raises(InputTypeError, match="WKB"):
        rings_from_wkb(given)
