"""Small frames, and geopandas's join as the reference for ours."""

import re
import warnings

import geopandas
import numpy as np
import pandas as pd
import shapely
from pandas.testing import assert_frame_equal

import trapgis

A, B = shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)
PREDICATES = ["intersects", "within", "contains", "contains_properly", "covers", "covered_by", "touches"]
HOWS = ["inner", "left", "right"]


def frame(geometries, crs=None, **columns):
    """A GeoDataFrame of shapes, WKT strings or (x, y) pairs."""
    shapes = [
        shapely.from_wkt(item) if isinstance(item, str) else shapely.Point(item) if isinstance(item, tuple) else item
        for item in geometries
    ]
    return geopandas.GeoDataFrame(pd.DataFrame(columns, index=range(len(shapes))), geometry=shapes, crs=crs)


def pairs(left, right, predicate="intersects", **options):
    """The matching (left, right) labels of two frames with unnamed indexes."""
    joined = trapgis.sjoin(left, right, predicate=predicate, **options)
    return list(zip(joined.index, joined["index_right"], strict=True))


def outcome(join, *frames, **options):
    """The result or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = join(*frames, **options)
        except Exception as error:
            result = error
    return result, {(warning.category, str(warning.message)) for warning in caught}


def in_position_order(joined, left, right, how="inner", predicate="intersects", on_attribute=None, **_):
    """geopandas's result with each row's matches sorted. Rows must already follow the leading frame."""
    on = [] if on_attribute is None else [on_attribute] if isinstance(on_attribute, str) else list(on_attribute)
    bare = [
        side[[*dict.fromkeys(on), side.active_geometry_name]].reset_index(drop=True).rename_axis(name)
        for side, name in ((left, "left row"), (right, "right row"))
    ]
    rows, _ = outcome(geopandas.sjoin, *bare, how=how, predicate=predicate, on_attribute=on_attribute)
    assert rows.index.is_monotonic_increasing
    return joined.take(np.lexsort((rows["left row" if how == "right" else "right row"], rows.index)))


def assert_same_frame(ours, theirs):
    assert type(ours) is type(theirs)
    assert ours.active_geometry_name == theirs.active_geometry_name
    assert ours.crs == theirs.crs
    assert ours.attrs == theirs.attrs
    assert_frame_equal(_with_wkb(ours), _with_wkb(theirs), check_exact=True)


def assert_joins_as_geopandas(left, right, **options):
    """The same frame or the same error, and the same warnings."""
    theirs, their_warnings = outcome(geopandas.sjoin, left, right, **options)
    ours, our_warnings = outcome(trapgis.sjoin, left, right, **options)
    if isinstance(theirs, Exception):
        assert type(ours) is type(theirs)
        # We meet errors about labels on frames without rows, and one of pandas's quotes the number of rows.
        assert len({re.sub(r"axis has \d+", "", str(error)) for error in (ours, theirs)}) == 1
        return
    if isinstance(ours, Exception):
        raise ours
    assert our_warnings == their_warnings
    assert_same_frame(ours, in_position_order(theirs, left, right, **options))


def _with_wkb(joined):
    """Shapes as bytes, which are equal even where a coordinate is NaN."""
    plain = pd.DataFrame(joined).copy()
    for position in np.flatnonzero([dtype.name == "geometry" for dtype in plain.dtypes]):
        plain.isetitem(position, shapely.to_wkb(np.asarray(plain.iloc[:, position].array)))
    return plain
