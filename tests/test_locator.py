import multiprocessing
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from shapely import box

from tests.support.reading import FIONA
from trapgis import InputError, InputTypeError, Locator, TrapgisWarning, join_xy
from trapgis.adapters.layer import as_layer
from trapgis.locator import built_from

A, B = box(0, 0, 2, 2), box(2, 0, 4, 2)
X, Y = [3, 9, 2, 1, np.nan], [1, 9, 1, 1, 1]
LARGE_AND_MISSING = [2**53 + 1, 1, None, 4, 1]


@pytest.fixture(scope="module")
def locator():
    return Locator([A, None, B])


@pytest.fixture(scope="module")
def countries(sample_data):
    return geopandas.read_file(sample_data / "countries.gpkg")


def world_points(count, seed=0):
    return np.random.default_rng(seed).uniform((-180, -90), (180, 90), (count, 2)).T


def test_locate_gives_the_first_polygon_in_the_shape_of_the_points(locator):
    assert locator.locate(X, Y).tolist() == [2, -1, 0, 0, -1]
    assert locator.locate(*np.meshgrid([1, 3, 5], [1, 3])).tolist() == [[0, 2, -1], [-1, -1, -1]]
    assert (locator.locate(3, 1), type(locator.locate(3, 1)), locator.locate(None, 1)) == (2, int, -1)
    assert locator.steps([[1, 3]], [[1, 1]]).tolist() == [[locator.steps(1, 1), locator.steps(3, 1)]]


@pytest.mark.parametrize(
    ("predicate", "pairs"),
    [
        ("intersects", [[0, 2, 2, 3], [2, 0, 2, 0]]),
        ("covered_by", [[0, 2, 2, 3], [2, 0, 2, 0]]),
        ("within", [[0, 3], [2, 0]]),
        ("touches", [[2, 2], [0, 2]]),
    ],
)
def test_query_and_join_xy_give_sorted_pairs(locator, predicate, pairs):
    assert locator.query(X, Y, predicate).tolist() == pairs
    assert join_xy([A, None, B], X, Y, predicate).tolist() == pairs
    assert join_xy([A.__geo_interface__, None, B.__geo_interface__], X, Y, predicate).tolist() == pairs


@pytest.mark.parametrize("count", [1, 30, 20_000])
def test_join_xy_equals_query_however_many_points_there_are(countries, count):
    x, y = world_points(count)
    np.testing.assert_array_equal(join_xy(countries, x, y), Locator(countries).query(x, y))


@pytest.mark.parametrize(
    ("weights", "totals", "dtype"),
    [
        (None, [2, 0, 1], np.int64),
        ([2**53 + 1, 5, 1, 2, 5], [3, 0, 2**53 + 1], np.int64),
        ([True, True, False, True, True], [1, 0, 1], np.int64),
        ([0.5, 5, None, 2, 5], [2, 0, 0.5], np.float64),
        (pd.Series([1, 1, None, 4, 1], dtype="Int8"), [4, 0, 1], np.int64),
        (pd.Series(LARGE_AND_MISSING, dtype="Int64"), [4, 0, 2**53 + 1], np.int64),
        (pd.Series(LARGE_AND_MISSING, dtype=object), [4, 0, 2**53 + 1], np.int64),
        (pa.array(LARGE_AND_MISSING), [4, 0, 2**53 + 1], np.int64),
        (np.ma.masked_equal([2**53 + 1, 1, -9, 4, 1], -9), [4, 0, 2**53 + 1], np.int64),
        (LARGE_AND_MISSING, [4, 0, 2**53 + 1], np.int64),
        (np.array([1, 1, 100, 100, 1], np.int8), [200, 0, 1], np.int64),
        ([0, 0, 2**62, 2**62, 0], [2**63, 0, 0], np.float64),
    ],
)
def test_count_takes_each_point_once(locator, weights, totals, dtype):
    counted = locator.count(X, Y, weights)
    assert (counted.tolist(), counted.dtype) == (totals, dtype)


@pytest.mark.parametrize("polygons", [[], [None], [shapely.Polygon()], [A]])
@pytest.mark.parametrize("x", [[], [9]])
def test_nothing_to_join_gives_empty_answers_of_the_usual_types(polygons, x):
    locator = Locator(polygons)
    for pairs in (locator.query(x, x), join_xy(polygons, x, x)):
        assert (pairs.shape, pairs.dtype) == ((2, 0), np.int64)
    assert locator.locate(x, x).tolist() == [-1] * len(x)
    assert locator.count(x, x).tolist() == [0] * len(polygons) == [0] * len(locator)


def test_points_in_another_crs_are_moved_and_not_the_polygons():
    # In degrees the long edge is straight; between the same corners in Mercator it would pass north of the point.
    polygons = geopandas.GeoSeries([shapely.Polygon([(0, 0), (80, 80), (0, 80)])], crs=4326)
    point = geopandas.points_from_xy([40], [45], crs=4326).to_crs(3857)
    assert not polygons.to_crs(3857).intersects(point[0]).any()
    locator = Locator(polygons)
    assert locator.locate(point.x, point.y, crs=3857).tolist() == [0]
    assert locator.count(point.x, point.y, crs=3857).tolist() == [1]
    assert locator.query(point.x, point.y, crs=3857).tolist() == [[0], [0]]
    assert join_xy(polygons, point.x, point.y, crs=3857).tolist() == [[0], [0]]


def test_points_that_cannot_be_moved_match_nothing_with_a_warning():
    locator = Locator([box(-1e9, -1e9, 1e9, 1e9)], 3857)
    with pytest.warns(TrapgisWarning, match=r"1 of the points .* \(40.0, 120.0\) at position 2") as caught:
        assert locator.locate([0, np.nan, 40], [0, 0, 120], crs=4326).tolist() == [0, -1, -1]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("engine", [None, "pyogrio", FIONA])
def test_from_file_and_from_wkb_equal_the_frame(sample_data, countries, engine):
    read = Locator.from_file(sample_data / "countries.gpkg", engine=engine)
    assert read.crs == countries.crs
    assert read.attributes["name"].to_pylist() == countries["name"].tolist()
    for other in (Locator(countries), Locator.from_wkb(countries.geometry.to_wkb())):
        np.testing.assert_array_equal(read.query(*world_points(500)), other.query(*world_points(500)))


def test_built_from_sees_any_change_of_coordinates_order_or_grouping(locator):
    assert built_from(locator, as_layer([A, None, shapely.MultiPolygon([B])]).rings)
    nudged = box(2, 0, np.nextafter(4, 5), 2)
    for other in ([A, None, nudged], [B, None, A], [A, B, None], [A, None, B, None], [shapely.MultiPolygon([A, B])]):
        assert not built_from(locator, as_layer(other).rings)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda _: Locator([A], seed=-1), InputError, "`seed`"),
        (lambda _: Locator([A], seed=1.5), InputTypeError, "`seed`"),
        (lambda _: Locator([A], threads=0), InputError, "threads"),
        (lambda _: Locator([A], crs="nowhere"), InputError, "`crs`"),
        (lambda _: Locator([A, A.exterior]), InputError, "Feature 1 .* LinearRing"),
        (lambda _: Locator([A, box(0, 0, np.inf, 1)]), InputError, "Polygon 1 .* not finite"),
        (lambda _: join_xy([A], 1, 1, threads="all"), InputTypeError, "threads"),
        (lambda _: join_xy([A], 1, 1, "contains"), InputError, "`predicate`"),
        (lambda locator: Locator(locator), InputTypeError, "not Locator"),
        (lambda locator: locator.query(1, 1, ["within"]), InputError, "`predicate`"),
        (lambda locator: locator.locate([1, 2], [1]), InputError, "`y`"),
        (lambda locator: locator.locate(1, 1, crs=4326), InputError, "polygons have no CRS"),
        (lambda locator: locator.count([1, 2], [1, 2], [1]), InputError, "`weights`"),
        (lambda locator: locator.count(1, 1, "heavy"), InputTypeError, "`weights`"),
    ],
)
def test_a_wrong_argument_is_named(locator, call, error, message):
    with pytest.raises(error, match=message):
        call(locator)


def everything(locator, seed):
    x, y = world_points(40_000, seed)  # enough for a call to start threads of its own
    positions, distances = locator.nearest(x[:300], y[:300], 300_000)
    moved = locator.locate(x[:300] * 1e5, y[:300] * 1e5, crs=3857)
    said = (locator.query(x, y), locator.count(x, y), positions, distances, moved)
    return [values.tobytes() for values in said], locator.attributes.num_rows


def test_many_threads_on_one_fresh_locator_get_the_answers_of_one(countries):
    alone, common = Locator(countries, threads=1), Locator(countries, seed=5, threads=3)
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(everything, [common] * 16, range(16)))
    assert together == [everything(alone, seed) for seed in range(16)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_query_and_build(countries):
    used = Locator(countries, threads=2)
    expected = everything(used, 0)

    def child():
        sys.exit(0 if everything(used, 0) == everything(Locator(countries, threads=2), 0) == expected else 1)

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0


def test_a_layer_of_arrow_views_is_read_and_saved():
    table = pa.table({"name": pa.array(["a"], pa.string_view()), "geometry": pa.array([A.wkb], pa.binary_view())})
    assert pickle.loads(pickle.dumps(Locator(table))).attributes["name"].to_pylist() == ["a"]
