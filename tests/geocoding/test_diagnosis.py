import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyproj import Transformer
from shapely import box

import trapgis
from tests.support.geocoding import layer
from trapgis.geocoding.diagnosis import SAMPLE_SIZE, Sample
from trapgis.geocoding.geocoder import Geocoder
from trapgis.geocoding.tables import geocode_table

CITY = layer(box(-74.3, 40.5, -73.7, 40.9))
LON, LAT = np.random.default_rng(0).uniform([-74.2, 40.6], [-73.8, 40.8], (50, 2)).T


def moved(code):
    return Transformer.from_crs(4326, code, always_xy=True).transform(LON, LAT)


def advice(names, coordinates, zones):
    _, summary = geocode_table(pa.table(list(coordinates), names=names.split()), Geocoder.of(zones))
    return summary.layers[0].advice


@pytest.mark.parametrize(
    "names, coordinates, crs, expected",
    [
        ("lon lat", (LAT, LON), 4326, "with x and y swapped; if that is meant, use --x lat --y lon."),
        ("x y", (LON, LAT), 2263, "in EPSG:4326; if that is meant, use --crs EPSG:4326."),
        ("x y", (LAT, LON), 2263, "use --x y --y x --crs EPSG:4326."),
        ("lon lat", moved(2263), 2263, "use --crs EPSG:2263."),
        ("x y", moved(3857), 4326, "use --crs EPSG:3857."),
        ("x y", moved(32618), 2263, "use --crs EPSG:32618."),
        ("lon lat", (-LON, LAT), 4326, "with the sign of the longitude reversed; if that is meant, correct the file."),
    ],
)
def test_the_mistake_that_fits_is_named_with_its_cure(names, coordinates, crs, expected):
    text = advice(names, coordinates, CITY.to_crs(crs))
    assert text.startswith("0 of 50 rows match layer1. About 100% would match") and text.endswith(expected)


def test_where_no_mistake_fits_both_extents_are_shown():
    text = advice("lon lat", ([5, 6], [7, 8]), CITY)
    assert "x 5 to 6, y 7 to 8 (EPSG:4326)" in text and "x -74.3 to -73.7, y 40.5 to 40.9" in text


def test_a_small_layer_among_widespread_points_gets_no_advice():
    assert advice("lon lat", ([-74.0, *range(99)], [40.7] + [5] * 99), CITY) is None


def test_columns_with_no_readable_coordinate_are_named():
    assert "No coordinates were found in 'lon' and 'lat'" in advice("lon lat", (["a"], ["b"]), CITY)


def test_swapped_cities_are_noticed_though_many_land_in_some_country(sample_data):
    cities = pd.read_csv(sample_data / "cities.csv")
    with pytest.warns(trapgis.TrapgisWarning, match="swapped"):
        trapgis.geocode(cities, sample_data / "countries.gpkg", x="lat", y="lon")


def test_points_that_are_mostly_at_sea_get_no_advice(sample_data):
    world = np.random.default_rng(0).uniform([-180, -60], [180, 60], (500, 2)).T
    assert advice("lon lat", world, sample_data / "countries.gpkg") is None


def test_the_sample_is_even_and_bounded_whatever_the_batches():
    sample = Sample()
    for batch in np.split(np.arange(50_000.0), [1, 8, 4_001, 30_000]):
        sample.add(batch, batch)
    assert SAMPLE_SIZE / 2 <= len(sample.x) <= SAMPLE_SIZE
    assert np.array_equal(sample.x, np.arange(0, 50_000, sample.step))
