import pickle
from datetime import date

import geopandas
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from shapely import MultiPoint, Point, box

import trapgis
from tests.support.geocoding import A, B, layer, layer_file
from trapgis.geocoding.geocoder import Geocoder
from trapgis.geocoding.tables import geocode_table

pytestmark = pytest.mark.filterwarnings("error::trapgis.TrapgisWarning")
POINTS = {"x": [3.0, 9.0, 1.0, 2.0], "y": [1.0, 9.0, 1.0, 1.0]}


def values(column):
    return [None if pd.isna(value) else value for value in column]


def test_a_frame_keeps_its_index_columns_and_attrs_and_is_not_changed():
    frame = pd.DataFrame(POINTS | {7: [[1], "two", None, 4.0]}, index=pd.Index(list("aabc"), name="name"))
    frame.attrs["source"] = "survey"
    before = frame.copy()
    result = trapgis.geocode(frame, layer(A, B))
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_frame_equal(result.iloc[:, :3], before)
    assert values(result["name_2"]) == ["B", None, "A", "A"]
    assert result["matches"].dtype == np.int64 and result.attrs == frame.attrs


def test_a_geodataframe_is_placed_by_its_geometry_in_its_crs():
    shapes = geopandas.GeoSeries([Point(3, 1), None, Point(), Point(1, 1, 5)], crs=4326).to_crs(3857)
    frame = geopandas.GeoDataFrame({"x": 1, "y": 1, "place": shapes}, geometry="place")
    result = trapgis.geocode(frame, layer(A, B))
    assert (type(result), result.crs, result.active_geometry_name) == (type(frame), frame.crs, "place")
    assert result["match"].tolist() == ["inside", "invalid", "invalid", "inside"]
    assert values(result["name"]) == ["B", None, None, "A"]
    assert trapgis.geocode(frame, layer(A, B), x="x", y="y")["name"].tolist() == ["A"] * 4
    with pytest.raises(trapgis.InputError, match="set_crs"):
        trapgis.geocode(frame, layer(A, B), crs=4326)


@pytest.mark.parametrize("kind", [pd.DataFrame, pa.table])
def test_a_choice_among_coordinate_columns_is_never_silent(kind):
    trips = kind({"start_lon": [1], "start_lat": [1], "end_lon": [3], "end_lat": [1]})
    with pytest.warns(trapgis.TrapgisWarning, match="also 'end_lon'"):
        assert pa.table(trapgis.geocode(trips, layer(A, B)))["name"].to_pylist() == ["A"]


def test_a_row_that_is_not_one_point_is_invalid():
    frame = geopandas.GeoDataFrame(geometry=[Point(1, 1), MultiPoint([(1, 1), (3, 1)]), A], crs=4326)
    assert trapgis.geocode(frame, layer(A, B))["match"].tolist() == ["inside", "invalid", "invalid"]


@pytest.mark.parametrize("cells", [["POINT (3 1)", None], [Point(3, 1), np.nan], [Point(3, 1).wkb, None]])
def test_one_column_may_hold_whole_points(cells):
    result = trapgis.geocode(pd.DataFrame({"where": cells}), layer(A, B), x="where")
    assert result["match"].tolist() == ["inside", "invalid"]


@pytest.mark.parametrize("kind", [pa.table, pa.record_batch, polars.DataFrame])
def test_arrow_and_polars_come_back_as_the_same_kind(kind):
    points = kind(POINTS)
    result = trapgis.geocode(points, layer(A, B), match="all")
    assert type(result) is type(points)
    assert pa.table(result)["name"].to_pylist() == ["B", None, "A", "A", "B"]
    assert pa.table(result)["x"].to_pylist() == [3, 9, 1, 2, 2]


def test_arrow_views_are_repeated_in_their_own_type():
    views = polars.DataFrame({"x": [2], "y": [1], "s": ["a"], "tags": [[{"t": "b"}]]})
    points = pa.table(views)
    result = trapgis.geocode(points, layer(A, B), match="all")
    assert result.select(range(4)).equals(pa.concat_tables([points, points]))


def test_fields_keep_their_types_also_with_no_rows():
    fields = {"n": np.array([1, 2], np.uint8), "ok": [True, False], "kind": pd.Categorical(["p", "q"])}
    zones = layer(A, B, **fields, day=[date(2020, 1, 2)] * 2, share=[0.5, 1.5], text=["a", "b"])
    geocoder = pickle.loads(pickle.dumps(Geocoder.of(zones, nearest=0)))
    result, _ = geocode_table(pd.DataFrame(POINTS), geocoder)
    assert values(result.iloc[0, 2:7]) == [2, False, "q", date(2020, 1, 2), 1.5]
    assert values(result.iloc[1, 2:7]) == [None] * 5
    assert [str(dtype) for dtype in result.dtypes[2:5]] == ["UInt8", "boolean", "category"]
    empty, _ = geocode_table(pd.DataFrame(POINTS).iloc[:0], geocoder)
    assert empty.dtypes.equals(result.dtypes) and empty["text"].dtype == zones["text"].dtype


def test_rows_stay_in_step_across_batches():
    x = np.random.default_rng(0).integers(1, 4, 150_000)
    result = trapgis.geocode(pd.DataFrame({"x": x, "y": 1}), layer(A, B), match="all")
    assert np.array_equal(result.index, np.repeat(np.arange(len(x)), np.where(x == 2, 2, 1)))
    assert np.array_equal(result["name"] == "B", (result["x"] == 3) | result.index.duplicated())


def test_several_layers_are_named_by_key_file_or_number(tmp_path):
    path, locator = layer_file(tmp_path / "towns.gpkg", A), trapgis.Locator(layer(B, A))
    points = pd.DataFrame({"x": [1], "y": [1]})
    result = trapgis.geocode(points, [path, locator, path])
    assert list(result)[2::3] == ["towns_name", "layer2_name", "towns_2_name"]
    assert result.iloc[0, 2::3].tolist() == ["A", "B", "A"]
    assert list(trapgis.geocode(points, {"a": path, "b": locator}))[2:5] == ["a_name", "a_match", "a_matches"]
    assert list(trapgis.geocode(points, {"a": path}))[2:] == ["name", "match", "matches"]


def test_a_layer_with_no_fields_gives_the_polygons_position():
    assert values(trapgis.geocode(pd.DataFrame(POINTS), [A, B])["polygon"]) == [1, None, 0, 0]


@pytest.mark.parametrize(
    "fields, expected",
    [
        (["pop", "NAME"], ["a_pop", "a_name", "b_name"]),
        ("b_name", ["b_name"]),
        ({"a": "pop"}, ["a_pop", "b_name"]),
        ([], []),
    ],
)
def test_fields_are_chosen_from_the_layers_that_have_them(fields, expected):
    layers = {"a": layer(A, name=["A"], pop=[1]), "b": layer(box(0, 0, 9, 9))}
    result = trapgis.geocode(pd.DataFrame({"x": [1], "y": [1]}), layers, fields=fields)
    assert [name for name in result.columns[2:] if "match" not in name] == expected


@pytest.mark.parametrize(
    "arguments, error, message",
    [
        ({"points": [(1, 1)]}, TypeError, "not list"),
        ({"points": "points.csv"}, TypeError, "geocode_file"),
        ({"points": pd.DataFrame({"a": [1]})}, ValueError, "'a'"),
        ({"layers": []}, ValueError, "no layers"),
        ({"layers": "missing.gpkg"}, OSError, "missing.gpkg"),
        ({"fields": ["nom"]}, ValueError, "no field 'nom': layer1 has name"),
        ({"fields": [3]}, TypeError, "fields holds 3"),
        ({"fields": {"other": ["name"]}}, ValueError, "'other'"),
        ({"match": "best"}, ValueError, "first, smallest, all"),
        ({"nearest": -1}, ValueError, "0 or more"),
        ({"nearest": float("nan")}, ValueError, "finite"),
        ({"nearest": True}, TypeError, "distance in metres"),
        ({"layer_crs": "here"}, ValueError, "here"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message) as raised:
        trapgis.geocode(**{"points": pd.DataFrame(POINTS), "layers": layer(A, B)} | arguments)
    assert isinstance(raised.value, trapgis.TrapgisError)


def test_classes_from_pandas_cut_keep_their_labels_and_order():
    result = trapgis.geocode(pd.DataFrame(POINTS), layer(A, B, size=pd.cut([5, 50], [0, 9, 10, 100])))
    assert values(result["size"]) == ["(10, 100]", None, "(0, 9]", "(0, 9]"]
    assert result["size"].cat.ordered and result["size"].cat.categories.tolist() == ["(0, 9]", "(9, 10]", "(10, 100]"]


@pytest.mark.parametrize(
    "name, read",
    [
        ("out.csv", pd.read_csv),
        ("out.gpkg", geopandas.read_file),
        ("out.geojson", geopandas.read_file),
        ("out.parquet", pd.read_parquet),
    ],
)
def test_periods_and_intervals_are_written_as_pandas_shows_them(tmp_path, name, read):
    quarters, spans = pd.period_range("2020", periods=2, freq="Q"), pd.interval_range(0.0, 2.0)
    zones = layer(A, B, quarter=quarters, span=spans, size=pd.cut([5, 50], [0, 10, 100]))
    pd.DataFrame(POINTS)[:2].to_csv(tmp_path / "in.csv", index=False)
    trapgis.geocode_file(tmp_path / "in.csv", zones, tmp_path / name)
    written = read(tmp_path / name)[["quarter", "span", "size"]]
    assert list(map(str, written.iloc[0])) == ["2020Q2", "(1.0, 2.0]", "(10, 100]"]
    assert written.iloc[1].isna().all()


def test_values_given_in_the_place_of_a_name_or_a_path_are_refused():
    frame = pd.DataFrame(POINTS)
    with pytest.raises(trapgis.InputTypeError, match="x must be the name of a column, not a Series"):
        trapgis.geocode(frame, layer(A), x=frame["x"], y=frame["y"])
    with pytest.raises(trapgis.InputTypeError, match="source must be a path.*use geocode"):
        trapgis.geocode_file(frame, layer(A), "out.csv")
    with pytest.raises(trapgis.InputTypeError, match="output must be a path"):
        trapgis.geocode_file("-", layer(A), frame)
