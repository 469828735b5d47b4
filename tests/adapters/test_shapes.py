import geopandas
import numpy as np
import pytest
import shapely
from shapely import GeometryCollection, LineString, MultiPolygon, Point, Polygon, box

from tests.support.wkb import as_lists
from trapgis import InputError, InputTypeError
from trapgis.adapters import shapes as module
from trapgis.adapters.geos import library, reading
from trapgis.adapters.kinds import MAX_NESTING
from trapgis.adapters.shapes import rings_from_shapes
from trapgis.adapters.wkb import rings_from_wkb

LINE = LineString([(0, 0), (1, 1)])


@pytest.fixture(autouse=True, params=["through GEOS", "through shapely"])
def route(request, monkeypatch):
    """Each route alone, so that neither can stand in for the other."""
    if request.param == "through shapely":
        monkeypatch.setattr(module, "library", lambda: None)
    else:
        monkeypatch.setattr(module, "compiled", True)
        monkeypatch.delattr(module, "_rings")


def array(*shapes):
    return np.fromiter(shapes, object)


def random_shape(rng):
    """On a lattice so small that rings often pass their own first vertex, and start where others do."""

    def polygon():
        rings = [rng.integers(2, size=(rng.integers(3, 6), 2)).tolist() for _ in range(rng.choice([1, 1, 2, 3]))]
        return Polygon(rings[0], rings[1:]) if rng.random() < 0.9 else Polygon()

    def multipolygon():
        return shapely.multipolygons(array(*(polygon() for _ in range(rng.choice([1, 1, 2, 3])))))

    def collection():
        return GeometryCollection([GeometryCollection([box(0, 0, 1, 1), LINE]), Point(0, 0)])

    return rng.choice([polygon, multipolygon, multipolygon, collection, MultiPolygon, LineString, lambda: None])()


@pytest.mark.parametrize("copied_at_once", [7, module.COPIED_AT_ONCE])
def test_rings_equal_those_of_the_wkb(monkeypatch, copied_at_once):
    monkeypatch.setattr(module, "COPIED_AT_ONCE", copied_at_once)
    rng = np.random.default_rng(0)
    for size in (0, 1, 1, 2, 5, 500):
        shapes = array(*(random_shape(rng) for _ in range(size)))
        before = shapes.copy()
        assert as_lists(rings_from_shapes(shapes)) == as_lists(rings_from_wkb(shapely.to_wkb(shapes)))
        assert all(shape is earlier for shape, earlier in zip(shapes, before, strict=True))


@pytest.mark.parametrize("name", ["nybb", "nyc_taxi_zones", "dirty_helsinki_osm_areas"])
def test_real_layers_give_the_rings_that_shapely_hands_out(shared, name):
    shapes = np.asarray(geopandas.read_parquet(shared / "data" / f"{name}.parquet").geometry)
    expected = [[[list(ring.coords) for ring in shapely.get_rings(p)] for p in shapely.get_parts(s)] for s in shapes]
    assert as_lists(rings_from_shapes(shapes)) == expected


@pytest.mark.parametrize("shape", [box(0, 0, 1, 1), shapely.MultiPolygon([box(0, 0, 1, 1)])])
def test_collections_nest_up_to_the_limit(shape):
    for _ in range(MAX_NESTING):
        shape = GeometryCollection([shape])
    assert len(rings_from_shapes(array(shape)).xy) == len(rings_from_wkb([shape.wkb]).xy) == 5
    with pytest.raises(InputError, match="Feature 0 .* nests"):
        rings_from_shapes(array(GeometryCollection([shape])))


@pytest.fixture
def squares():
    left = np.arange(100.0)
    return shapely.box(left, 0, left + 0.5, 1)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Polygon([(70, 0), (np.nan, 0), (71, 1)]), InputError, "not finite"),
        (lambda: Polygon([(70, 0), (71, 0), (70, np.nan)]), InputError, "not finite"),
        (lambda: Polygon([(70, 0), (np.inf, 0), (71, 1)]), InputError, "not finite"),
        (lambda: LINE, InputError, "LineString"),
        (lambda: Point(70, 0), InputError, "swapped"),
        (lambda: GeometryCollection([LINE, Polygon()]), InputError, "points or lines"),
        (lambda: "POLYGON EMPTY", InputTypeError, "str"),
    ],
)
def test_a_bad_feature_is_named(squares, make, error, message):
    squares[70] = make()
    with pytest.raises(error, match=f" 70 .*{message}"):
        rings_from_shapes(squares)


def test_threads_read_the_same_rings(monkeypatch):
    monkeypatch.setattr(reading, "SHAPES_AT_ONCE", 64)
    monkeypatch.setattr(reading, "VERTICES_PER_THREAD", 64)
    rng = np.random.default_rng(0)
    shapes = array(*(random_shape(rng) for _ in range(900)))
    assert as_lists(rings_from_shapes(shapes, 3)) == as_lists(rings_from_wkb(shapely.to_wkb(shapes)))


def test_a_shape_may_have_more_rings_than_were_given_room():
    islands = shapely.multipolygons(shapely.box(np.arange(3000), 0, np.arange(3000) + 0.5, 1))
    shapes = array(box(0, 0, 1, 1), islands, None)
    assert as_lists(rings_from_shapes(shapes)) == as_lists(rings_from_wkb(shapely.to_wkb(shapes)))


@pytest.mark.parametrize("kind", ["Z", "M", "ZM"])
def test_heights_and_measures_are_left_out(kind):
    ring = ", ".join(f"{x} {y}" + " 7" * len(kind) for x, y in [(0, 0), (4, 0), (4, 3), (0, 0)])
    rings = rings_from_shapes(array(shapely.from_wkt(f"POLYGON {kind} (({ring}))")))
    assert rings.xy.tolist() == [[0, 0], [4, 0], [4, 3], [0, 0]]


def test_a_strided_read_only_array_of_prepared_shapes_is_read(squares):
    shapely.prepare(squares)
    squares.flags.writeable = False
    assert as_lists(rings_from_shapes(squares[::-3])) == as_lists(rings_from_wkb(shapely.to_wkb(squares[::-3])))


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(library, "FUNCTIONS", ("GEOSNotThere_r",)), (shapely, "geos_capi_version_string", "another")],
)
def test_a_geos_that_is_not_as_expected_is_not_used(monkeypatch, owner, name, value):
    assert library.library.__wrapped__() is not None
    monkeypatch.setattr(owner, name, value)
    assert library.library.__wrapped__() is None
