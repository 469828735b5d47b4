"""`clip`: geopandas's arguments in, geopandas's frame out."""

import math
from numbers import Real
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from geopandas import clip as geopandas_clip  # bound now, so that a program may put ours in its place
from numpy.typing import NDArray

from trapgis.adapters.shapes import rings_from_shapes
from trapgis.frames.join import is_usable
from trapgis.frames.rehearsal import rehearse
from trapgis.frames.shapes import Shapes
from trapgis.index.one_off_join import find_once
from trapgis.kernel.arrays import Flags, Ints


def clip(gdf: Any, mask: Any, keep_geom_type: bool = False, sort: bool = False) -> Any:
    """Keep what is in or on a mask, in place of ``geopandas.clip``.

    The result, errors and warnings are geopandas's, except that an invalid polygon is read by the even-odd rule. Points
    run on trapgis, which needs no union of the mask's polygons. Other geometries go to geopandas.

    Parameters
    ----------
    gdf : GeoDataFrame or GeoSeries
    mask : GeoDataFrame, GeoSeries, polygon, multipolygon or (xmin, ymin, xmax, ymax)
    keep_geom_type : bool
        Whether to drop what clipping has turned into another type. It never does that to a point.
    sort : bool
        Whether the rows keep their order, which is also quicker. Otherwise they come in that of geopandas's tree.

    Returns
    -------
    GeoDataFrame or GeoSeries

    Examples
    --------
    >>> import geopandas, shapely, trapgis
    >>> stops = geopandas.GeoDataFrame(geometry=shapely.points([(2, 2), (9, 9), (1, 1)]))
    >>> trapgis.clip(stops, shapely.box(0, 0, 2, 2), sort=True).index.tolist()
    [0, 2]
    """
    points, polygons = _shapes(gdf), _polygons(mask)
    if points is None or polygons is None or points.has_multipoints or (points.polygons | points.others).any():
        return geopandas_clip(gdf, mask, keep_geom_type, sort)
    if isinstance(mask, GeoDataFrame | GeoSeries) and gdf.crs != mask.crs:
        rehearse(lambda: geopandas_clip(gdf.iloc[:0], mask.iloc[:0]), stacklevel=2)
    x, y, _ = points.coordinates()
    kept = find_once(rings_from_shapes(polygons), x, y).first() >= 0
    rows = np.flatnonzero(kept)
    if not sort and len(rows) > 1:
        rows = _in_tree_order(points, kept, shapely.box(x[rows].min(), y[rows].min(), x[rows].max(), y[rows].max()))
    return gdf.iloc[rows]


def _shapes(frame: object) -> Shapes | None:
    return Shapes.of(frame) if isinstance(frame, GeoSeries) or is_usable(frame) else None


def _polygons(mask: Any) -> NDArray[Any] | None:
    """The polygons of a mask; None if it has anything else, or is one that geopandas may object to."""
    if isinstance(mask, shapely.Polygon | shapely.MultiPolygon):
        return np.array([mask])
    if isinstance(mask, list | tuple) or (isinstance(mask, np.ndarray) and mask.ndim == 1):
        proper = len(mask) == 4 and all(isinstance(side, Real) and math.isfinite(side) for side in mask)
        return np.array([shapely.box(*mask)]) if proper and mask[0] < mask[2] and mask[1] < mask[3] else None
    shapes = _shapes(mask)
    return None if shapes is None or (shapes.points | shapes.others).any() else shapes.only(shapes.polygons)


def _in_tree_order(points: Shapes, kept: Flags, around: shapely.Polygon) -> Ints:
    rows: Ints = shapely.STRtree(points.geometries).query(around)
    return rows[kept[rows]]
