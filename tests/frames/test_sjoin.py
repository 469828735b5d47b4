"""What `sjoin` promises beyond equality with geopandas, and the inputs that break other tools."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import trapgis
from tests.support.frames import HOWS, PREDICATES, A, B, assert_joins_as_geopandas, assert_same_frame, frame, pairs


def circle(vertices):
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    return shapely.Polygon(np.column_stack([np.cos(angles), np.sin(angles)]))


@pytest.fixture
def no_tree(monkeypatch):
    """geopandas cannot join without querying an STRtree."""

    def refuse(*args, **kwargs):
        raise AssertionError("went to geopandas")

    monkeypatch.setattr(shapely.STRtree, "query", refuse)


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize("predicate", PREDICATES)
def test_the_listed_predicates_do_not_go_to_geopandas(no_tree, predicate, how):
    spots = frame([(1, 1), (2, 1), "MULTIPOINT (1 1, 3 1)", None, "GEOMETRYCOLLECTION EMPTY"])
    zones = frame([A, shapely.MultiPolygon([B]), None, "LINESTRING EMPTY"])
    joins = [trapgis.sjoin(spots, zones, how, predicate), trapgis.sjoin(zones, spots, how, predicate)]
    assert any(joined.filter(like="index_").notna().any(axis=None) for joined in joins)


def test_lines_do_go_to_geopandas(no_tree):
    with pytest.raises(AssertionError, match="went to geopandas"):
        trapgis.sjoin(frame(["LINESTRING (1 1, 3 1)"]), frame([A]))


def test_a_point_on_a_shared_border_intersects_both_and_is_within_neither():
    assert pairs(frame([(2, 1)]), frame([A, B])) == [(0, 0), (0, 1)]
    assert pairs(frame([(2, 1)]), frame([A, B]), "within") == []


def test_multipoints_give_one_row_per_pair_of_features():
    spots = frame(["MULTIPOINT (1 1)", "MULTIPOINT (1 1, 3 1)", "MULTIPOINT (1 1, 2 1)"])
    assert pairs(spots, frame([A, B])) == [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1)]
    assert pairs(spots, frame([A, B]), "within") == [(0, 0), (2, 0)]
    assert pairs(frame([A, B]), spots, "contains_properly") == [(0, 0)]


def test_missing_empty_and_non_finite_points_match_nothing():
    spots = [None, "POINT EMPTY", (np.nan, 1), (1, np.nan), (np.inf, 1), (1, 1)]
    assert pairs(frame(spots), frame([None, "POLYGON EMPTY", A])) == [(5, 2)]
    assert pairs(frame([*spots, "MULTIPOINT (9 9)"]), frame([A])) == [(5, 0)]


@pytest.mark.parametrize("beside", [[], ["LINESTRING (8 8, 9 9)"]], ids=["alone", "beside a line"])
def test_invalid_polygons_follow_the_even_odd_rule(beside):
    overlapping = shapely.MultiPolygon([shapely.box(0, 0, 3, 3), shapely.box(1, 1, 4, 4)])
    assert len(pairs(frame([(2, 2)] * 5), frame([overlapping, *beside]), "within")) == 5
    island_as_hole = shapely.Polygon(A.exterior, [shapely.box(5, 5, 6, 6).exterior])
    for shape in island_as_hole, shapely.MultiPolygon([B, island_as_hole]):
        assert pairs(frame([(5.5, 5.5)]), frame([shape, *beside]), "within") == [(0, 0)]


def test_a_polygon_with_an_infinite_coordinate_is_named():
    with pytest.raises(trapgis.InputError, match="Polygon 1 "):
        trapgis.sjoin(frame([(1, 1)]), frame([A, shapely.Polygon([(0, 0), (5, 0), (np.inf, 5), (0, 5)])]))


def test_a_left_join_keeps_the_order_of_the_points():
    joined = trapgis.sjoin(frame([(3, 1), (9, 9), (1, 1)]), frame([A, B], name=["A", "B"]), "left")
    assert joined["name"].fillna("missing").tolist() == ["B", "missing", "A"]


def test_joining_a_result_again_is_geopandass_value_error():
    joined = trapgis.sjoin(frame([(1, 1)]), frame([A]))
    with pytest.raises(ValueError, match="'index_right' cannot be a column name"):
        trapgis.sjoin(joined, frame([A]))


def test_a_named_index_keeps_its_name():
    joined = trapgis.sjoin(frame([(1, 1)], name="p"), frame([A], name="A").rename_axis("zone"))
    assert list(joined.columns) == ["name_left", "geometry", "zone", "name_right"]


def test_integers_become_floats_beside_an_unmatched_row_as_in_geopandas():
    zones = frame([A], code=[9007199254740993])
    assert trapgis.sjoin(frame([(1, 1)]), zones, "left")["code"].tolist() == [9007199254740993]
    assert trapgis.sjoin(frame([(1, 1), (9, 9)]), zones, "left")["code"].dtype == np.float64
    assert_joins_as_geopandas(frame([(1, 1), (9, 9)]), zones, how="left")


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize(("points", "polygons"), [(0, 1), (1, 0), (0, 0)])
def test_nothing_to_join_gives_the_full_set_of_columns(how, points, polygons):
    spots, zones = frame([(1, 1)], a=1), frame([A], b=2)
    joined = trapgis.sjoin(spots[:points], zones[:polygons], how)
    assert list(joined.columns) == list(trapgis.sjoin(spots, zones, how).columns)
    assert_joins_as_geopandas(spots[:points], zones[:polygons], how=how)


def test_a_huge_polygon_gives_the_same_pairs_from_either_side(no_tree):
    xy = np.random.default_rng(0).uniform(-1, 1, (100_000, 2))
    spots, disc = geopandas.GeoDataFrame(geometry=shapely.points(xy)), frame([circle(100_000)])
    shapely.prepare(disc.geometry[0])
    inside = np.flatnonzero(shapely.contains_xy(disc.geometry[0], *xy.T))
    for from_points, from_disc in ("within", "contains"), ("intersects", "intersects"):
        assert np.array_equal(trapgis.sjoin(spots, disc, predicate=from_points).index, inside)
        assert np.array_equal(trapgis.sjoin(disc, spots, predicate=from_disc)["index_right"], inside)


@pytest.mark.parametrize("step", [1, 10_000])
def test_many_small_squares_each_get_their_point(step):
    x, y = np.divmod(np.arange(100_000), 400)
    squares = geopandas.GeoDataFrame(geometry=shapely.box(x, y, x + 0.5, y + 0.5))
    spots = geopandas.GeoDataFrame(geometry=shapely.points(x[::step] + 0.25, y[::step] + 0.25))
    assert np.array_equal(trapgis.sjoin(spots, squares)["index_right"], np.arange(0, 100_000, step))


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path.insert(0, {str(Path(trapgis.__file__).parent.parent)!r}); print('started')\n"
        "import geopandas as g, shapely as s, trapgis\n"
        "print(len(trapgis.sjoin(g.GeoDataFrame(geometry=s.points([(1, 1)] * 200_000)),"
        " g.GeoDataFrame(geometry=[s.box(0, 0, 2, 2)]))))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["started", "200000"]


def test_another_crs_gets_geopandass_warning_at_the_callers_line():
    zones = frame([shapely.box(10, 50, 11, 51)], crs=4326).to_crs(3857)
    with pytest.warns(UserWarning, match="CRS mismatch") as caught:
        assert trapgis.sjoin(frame([(10.5, 50.5)], crs=4326), zones).empty
    assert [warning.filename for warning in caught] == [__file__]


def test_longitudes_are_never_wrapped():
    assert pairs(frame([(350, 5)], crs=4326), frame([shapely.box(-180, -90, 0, 90)], crs=4326)) == []


@pytest.mark.parametrize("how", HOWS)
def test_changing_the_result_leaves_the_inputs_alone(how):
    def inputs():
        return frame([(1, 1), (3, 1)], crs=3857, a=[1, 2]), frame([A, B], crs=3857, b=[3, 4])

    spots, zones = inputs()
    joined = trapgis.sjoin(spots, zones, how)
    joined.set_crs(4326, allow_override=True, inplace=True)
    joined.index.name = "renamed"
    joined.loc[0, ["a", "b"]] = 0
    joined.loc[0, "geometry"] = None
    for after, before in zip((spots, zones), inputs(), strict=True):
        assert_same_frame(after, before)


def test_threads_can_join_the_same_frames():
    spots, zones = frame([(1, 1), (3, 1)] * 5_000), frame([A, B])
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: len(trapgis.sjoin(spots, zones)), range(16))) == {10_000}
    spots.loc[0, "geometry"] = None  # fails if a race has left the array read-only


def test_the_jts_and_geos_cases_give_their_expected_results(shared):
    wrong, tried = [], 0
    for case in json.loads((shared / "suites" / "point_area_cases.json").read_text()):
        if "COLLECTION" in case["a"] + case["b"] and shapely.geos_version < (3, 13):
            continue  # collections go to geopandas, and this GEOS is older than those cases
        a, b = frame([case["a"]]), frame([case["b"]])
        for step in case["ops"]:
            if step["op"] == "relate":  # a pattern is no predicate of a join
                continue
            predicate = {"coveredby": "covered_by", "disjoint": "intersects"}.get(step["op"], step["op"])
            matched = bool(pairs(*((a, b) if step["arg1"] == "A" else (b, a)), predicate))
            tried += 1
            if (matched != (step["op"] == "disjoint")) != step["expected"]:
                wrong.append((Path(case["file"]).stem, case["b"], step["op"]))
    assert tried > 550
    # As doubles, 0.95 and 0.05 add up to less than 1, so that point is strictly inside its triangle.
    assert wrong == [("TestRobustRelateFloat", "POINT (0.95 0.05)", "contains")]
