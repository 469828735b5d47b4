import os
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import trapgis
from benchmarks.workloads import coverage
from tests.support.routes import assert_within_promised_bounds
from trapgis.files import saved_index
from trapgis.geocoding.indexing import write_index
from trapgis.geocoding.steps.choosing import parse_where
from trapgis.index.tuning import Tuning
from trapgis.locator import built_from, index_of, layer_of

SMALL = Tuning(slab_vertices=1000, band_vertices=4000)
pytestmark = pytest.mark.usefixtures("in_temporary_folder")


def in_files(shapes, files=5):
    """The layer, which is also written as a folder of files."""
    frame = geopandas.GeoDataFrame({"name": [f"zone {i}" for i in range(len(shapes))]}, geometry=shapes, crs=3857)
    frame["kind"] = np.arange(len(frame)) % 3
    os.mkdir("zones")
    for number, rows in enumerate(np.array_split(np.arange(len(frame)), files)):
        frame.iloc[rows].to_parquet(f"zones/{number}.parquet", index=False)
    return frame


def mixed():
    rng = np.random.default_rng(0)
    discs = shapely.buffer(shapely.points(rng.uniform(0, 80, (300, 2))), rng.uniform(0, 9, 300), quad_segs=4)
    return rng.permutation(np.concatenate([coverage(100, 20_000), discs, [None, shapely.box(-9, 3, 99, 4)]]))


def repeated():
    """The walls of this one cost too much at first."""
    level, place = np.arange(300), np.repeat(np.arange(40), 900)
    return np.append(shapely.box(0, 2 * level, 40, 2 * level + 1), shapely.box(place, -2, place + 0.5, -1))


@pytest.mark.parametrize("make", [mixed, repeated, lambda: np.array([None] * 5)])
def test_a_streamed_index_equals_one_built_in_memory(make):
    frame, shares = in_files(make()), []
    write_index("zones", "zones.trapgis", report=lambda _, share: shares.append(share), tuning=SMALL)
    streamed, built = trapgis.Locator.load("zones.trapgis"), trapgis.Locator(frame)
    x, y = np.random.default_rng(0).uniform(-9, 89, (2, 3000))
    np.testing.assert_array_equal(streamed.query(x, y), built.query(x, y))
    assert built_from(streamed, layer_of(built).rings) and streamed.crs == built.crs
    assert streamed.attributes.to_pydict() == built.attributes.to_pydict()
    assert_within_promised_bounds(streamed.guarantee, streamed.steps(x, y))
    assert sorted(os.listdir()) == ["zones", "zones.trapgis"] and 0 < max(shares) <= 1


def test_polygons_are_chosen_piece_by_piece():
    frame = in_files(mixed())
    write_index("zones", "zones.trapgis", where=[parse_where("kind=1")], tuning=SMALL)
    assert trapgis.Locator.load("zones.trapgis").attributes["name"].to_pylist() == frame.name[frame.kind == 1].tolist()


@pytest.mark.parametrize("when", [0, 0.16, 0.5])
def test_ctrl_c_leaves_the_earlier_index_and_nothing_else(when, tmp_path):
    def press(_, share):
        if share > when:
            raise KeyboardInterrupt

    in_files(mixed())
    (tmp_path / "zones.trapgis").write_bytes(b"earlier")
    with pytest.raises(KeyboardInterrupt):
        write_index("zones", "zones.trapgis", report=press, tuning=SMALL)
    assert sorted(os.listdir()) == ["zones", "zones.trapgis"]
    assert (tmp_path / "zones.trapgis").read_bytes() == b"earlier"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("room", [2000, 100_000, 700_000])
def test_a_full_disk_leaves_the_earlier_index_and_nothing_else(room, tmp_path):
    import resource

    in_files(mixed())
    (tmp_path / "zones.trapgis").write_bytes(b"earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(trapgis.FileError, match="Cannot write zones.trapgis"):
            write_index("zones", "zones.trapgis", tuning=SMALL)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert sorted(os.listdir()) == ["zones", "zones.trapgis"]
    assert (tmp_path / "zones.trapgis").read_bytes() == b"earlier"


def test_geocoding_reads_only_the_slabs_and_attributes_that_its_points_reach(tmp_path, monkeypatch):
    monkeypatch.setattr(saved_index, "PART_BYTES", 2**14)
    left = np.arange(20_000)
    in_files(shapely.box(left, 0, left + 0.5, 1))
    write_index("zones", "zones.trapgis")
    data = bytearray((tmp_path / "zones.trapgis").read_bytes())
    data[data.index(b"zone 10000")] ^= 1
    data[int(index_of(trapgis.Locator.load("zones.trapgis")).directory["start"][3])] ^= 1
    (tmp_path / "zones.trapgis").write_bytes(data)

    def names(*x):
        return trapgis.geocode(pd.DataFrame({"x": x, "y": 0.5}), "zones.trapgis", crs=3857)["name"].tolist()

    assert names(7.25, 19_999.25) == ["zone 7", "zone 19999"]
    with pytest.raises(trapgis.InputError, match="checksum of its attributes"):
        names(7.25, 10_000.25)
    with pytest.raises(trapgis.InputError, match="checksum of slab 3"):
        names(*left + 0.75)
