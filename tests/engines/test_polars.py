import threading
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
import shapely

import trapgis
from tests.engines.cases import (
    FLAGS,
    KEY,
    UNSETTLED,
    at_once,
    flag_names,
    squares,
    unsettled,
    zones_and_points,
)
from trapgis.index.index import Index

pl = pytest.importorskip("polars")
assert_frame_equal = pytest.importorskip("polars.testing").assert_frame_equal
pytestmark = pytest.mark.filterwarnings("ignore::trapgis.TrapgisWarning")


def in_files(table, folder, rows):
    """A scan whose parts have so many rows each, and one of them none."""
    frame = pl.DataFrame(table)
    for number, part in enumerate([frame.clear(), *frame.iter_slices(rows)]):
        part.write_parquet(folder / f"{number:03}.parquet")
    return pl.scan_parquet(folder)


@pytest.mark.parametrize("flags", FLAGS, ids=flag_names)
def test_a_lazy_frame_gives_the_rows_and_types_of_its_table(flags, tmp_path):
    zones, points = zones_and_points()
    zones["kind"] = zones.species.astype("category")
    found = trapgis.geocode(in_files(points, tmp_path, 7), zones, **flags)
    expected = at_once(pl.DataFrame(points), zones, **flags)
    assert found.collect_schema() == expected.schema
    for engine in "streaming", "in-memory":
        assert_frame_equal(found.collect(engine=engine), expected, check_exact=True)


@pytest.mark.parametrize("flags", [{}, {"match": "all"}], ids=flag_names)
def test_several_layers_many_rows_and_no_rows(flags):
    zones, points = zones_and_points()
    layers = {"a": zones, "b": zones[:3]}
    for frame in pl.concat([pl.DataFrame(points)] * 2500, rechunk=True), pl.DataFrame(points[:0]):
        frame = frame.select("x", "y")
        found = trapgis.geocode(frame.lazy(), layers, fields="id", **flags).collect(engine="in-memory")
        assert_frame_equal(found, at_once(frame, layers, fields="id", **flags))


@pytest.mark.parametrize("name", UNSETTLED)
def test_rows_are_read_as_the_first_were_even_if_those_are_filtered_out(name):
    points, layer, flags = unsettled(name)
    frame = pl.DataFrame(points).with_columns(n=pl.int_range(pl.len()))
    found = trapgis.geocode(frame.lazy(), layer, **flags).filter(pl.col("n") > 0)
    assert_frame_equal(found.collect(), at_once(frame, layer, **flags)[1:])


def test_a_filter_passes_below_the_search_which_starts_no_thread(tmp_path, monkeypatch):
    points = pl.DataFrame({"lon": [1.0, 3.0] * 100_000, "lat": 1.0})
    found = trapgis.geocode(in_files(points, tmp_path, 50_000), squares())
    searched, find = [], Index.find
    monkeypatch.setattr(
        Index, "find", lambda self, x, *more, **named: searched.append(len(x)) or find(self, x, *more, **named)
    )
    monkeypatch.setattr(threading.Thread, "start", None)
    found.filter(pl.col("lon") > 2).sink_parquet(tmp_path / "found.out")
    assert pl.read_parquet(tmp_path / "found.out")["name"].to_list() == ["zone 1"] * 100_000
    assert sum(searched) == 100_000


def test_a_long_search_starts_no_thread_either(monkeypatch):
    rng = np.random.default_rng(0)
    pile = shapely.buffer(shapely.points(rng.uniform(0, 1, (300, 2))), 1)
    points = pl.DataFrame(rng.uniform(-2, 3, (100_000, 2)), ["x", "y"])
    found, expected = (trapgis.geocode(rows, pile, nearest=0.1) for rows in (points.lazy(), points))
    monkeypatch.setattr(threading.Thread, "start", None)
    assert_frame_equal(found.collect(engine="streaming"), expected)


def test_columns_of_any_name_and_type_come_back():
    columns = {"^a.*$": [1], "*": [2], "geocoded": [3], "name": ["own"], "lon": [Decimal("1.5")], "lat": [1]}
    frame = pl.DataFrame(columns).with_columns(huge=pl.lit(1, pl.Int128), size=pl.lit("a", pl.Enum(["a"])))
    layer = squares().rename(columns={"key": "^k.*$"})
    for points in frame, frame.lazy():
        found = trapgis.geocode(points, layer).lazy().collect()
        assert found.row(0) == (*frame.row(0), KEY, "zone 0", "inside", 1)
        assert found.columns == [*frame.columns, "^k.*$", "name_2", "match", "matches"]


def test_a_polars_that_would_crash_is_refused(monkeypatch):
    monkeypatch.setattr(pl, "__version__", "1.43.2")
    zones, points = zones_and_points()
    assert len(trapgis.geocode(pl.LazyFrame(points), zones).collect()) == len(points)
    with pytest.raises(trapgis.InputError, match="Upgrade"):
        trapgis.geocode(pl.LazyFrame(points), zones, match="all")


@pytest.mark.skipif(pl.__version__.startswith("1."), reason="Polars 1 drops a GeoArrow column's type, with a warning")
def test_geoarrow_columns_keep_their_crs_as_points_and_as_a_layer():
    layer = squares()
    points = pl.DataFrame(pa.table(layer.to_crs(3857).centroid.to_frame("geometry").to_arrow()))
    table = pl.DataFrame(pa.table(layer.to_arrow()))
    for polygons in layer, table, table.lazy(), [table.lazy()]:
        assert trapgis.geocode(points.lazy(), polygons).collect()["key"].to_list() == layer.key.tolist()


def test_mistakes_show_at_the_call():
    points = pl.LazyFrame({"lon": [50.0], "lat": [50.0]})
    with pytest.raises(trapgis.InputError, match="no column 'kind'"):
        trapgis.geocode(points, squares(), on="kind=name")
    with pytest.warns(trapgis.TrapgisWarning, match="In the first 1 row: 0 of 1 rows match") as caught:
        trapgis.geocode(points, squares())
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", [pl.Float64, pl.Float32, pl.Int16, pl.Decimal(9, 6), pl.String], ids=str)
def test_the_expression_gives_the_position_or_a_field(kind):
    points = pl.LazyFrame({"a": [1, 2, 5, 9, None], "b": [1, 1, 1, 1, 1]}).cast(kind)
    found = points.select(trapgis.polars.locate(squares(), "a", pl.col("b"), field) for field in (None, "key", "name"))
    expected = {
        "polygon": [0, 0, 2, None, None],
        "key": [KEY, KEY, KEY + 4, None, None],
        "name": ["zone 0", "zone 0", "zone 2", None, None],
    }
    assert_frame_equal(found.collect(), pl.DataFrame(expected))
    assert_frame_equal(found.filter(False).collect(), pl.DataFrame(expected).clear())


def test_the_expression_takes_a_crs_and_works_in_groups():
    zone = trapgis.polars.locate(squares().to_crs(3857), "lon", pl.lit(1), "name", crs=4326)
    counts = pl.DataFrame({"lon": [1.0, 3.0, 3.5, 200.0]}).group_by(zone).len()
    assert dict(counts.rows()) == {"zone 0": 1, "zone 1": 2, None: 1}


def test_the_expression_names_what_is_wrong():
    for arguments, message in [
        ((squares(), [1.0], "y"), "x is a list"),
        ((squares(), "x", "y", "nome"), "no field 'nome'"),
        ((squares(), "x", "y", ["name"]), "one field"),
        (([squares(), squares()], "x", "y"), "one layer"),
    ]:
        with pytest.raises(trapgis.TrapgisError, match=message):
            trapgis.polars.locate(*arguments)
    with pytest.raises(trapgis.InputTypeError, match="y holds bool"):
        pl.DataFrame({"x": [1], "y": [True]}).select(trapgis.polars.locate(squares(), "x", "y"))
