"""A polygon layer, and how one is made from whatever users hold."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from trapgis.adapters.crs import agreed_crs, parse_crs
from trapgis.adapters.features import as_mapping, is_geojson, read_features
from trapgis.errors import InputTypeError
from trapgis.index.rings import Rings


class Deferred:
    """An attribute that may be given as a function of no arguments, which is called when it is first read.

    Two threads may both call the function; they get equal values.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return None  # a dataclass field's default
        value = vars(instance)[self.name]
        if callable(value):
            value = vars(instance)[self.name] = value()
        return value

    def __set__(self, instance: object, value: Any) -> None:
        vars(instance)[self.name] = value


@dataclass(frozen=True, eq=False)
class Layer:
    """Polygons, with what describes them."""

    rings: Rings
    crs: Deferred = Deferred()  # a pyproj.CRS or None
    attributes: Deferred = Deferred()  # a pyarrow.Table with a row per feature, or None
    notes: tuple[str, ...] = ()  # what the user should know about how it was read
    edges: str = "planar"  # or "wrapped" or "spherical", once `globe` has unrolled the rings for that
    declared_edges: str = "planar"  # what the file or Arrow column says, which holds unless the user says otherwise
    mapped_attributes: Any = None  # the `SavedAttributes` of a mapped index, which can be read a few rows at a time

    def replaced(self, **changes: Any) -> "Layer":
        """As `dataclasses.replace`, but what is deferred stays so."""
        return Layer(**(vars(self) | changes))


def as_layer(polygons: Any, crs: Any = None, threads: int = 1) -> Layer:
    """The layer of a GeoDataFrame, a GeoSeries, shapely geometries or GeoJSON-like features."""
    geometries, own_crs, attributes = _unpack(polygons)
    crs = agreed_crs(own_crs, crs)
    if isinstance(geometries, np.ndarray):
        from trapgis.adapters.shapes import rings_from_shapes

        return Layer(rings_from_shapes(geometries, threads), crs, attributes and attributes())
    rings, properties = read_features(geometries)
    return Layer(rings, crs, partial(_properties_table, properties) if any(properties) else None)


def is_arrow_table(polygons: Any) -> bool:
    """Any table or stream of rows that offers itself as Arrow. Those of pandas do too, but are read as they are."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(polygons, pandas.DataFrame | pandas.Series):
        return False
    kind = type(polygons).__name__
    return is_lazy_frame(polygons) or (
        hasattr(polygons, "__arrow_c_stream__") and kind not in ("ChunkedArray", "Series")
    )


def is_lazy_frame(value: Any) -> bool:
    return "polars" in sys.modules and isinstance(value, sys.modules["polars"].LazyFrame)


def for_one_join(polygons: Any, threads: int) -> Layer:
    """As `as_layer`, but with no attributes, and the CRS is parsed only if it is needed."""
    if isinstance(polygons, Layer):
        return polygons
    geometries, crs, _ = _unpack(polygons)
    parsed = partial(parse_crs, crs, "The polygons' CRS")
    if isinstance(geometries, np.ndarray):
        from trapgis.adapters.shapes import rings_from_shapes

        return Layer(rings_from_shapes(geometries, threads), parsed)
    return Layer(read_features(geometries)[0], parsed)


def _unpack(polygons: Any) -> tuple[Any, Any, Any]:
    """Either an object array of shapely geometries or an iterable of features; the CRS; a frame's attributes."""
    geopandas = sys.modules.get("geopandas")  # nobody holds its types without having imported it
    if geopandas and isinstance(polygons, geopandas.GeoDataFrame):
        if polygons.active_geometry_name not in polygons.columns:
            raise InputTypeError("`polygons` has no active geometry column. Choose one with set_geometry.")
        return np.asarray(polygons.geometry.array), polygons.crs, partial(_snapshot, polygons)
    if geopandas and isinstance(polygons, geopandas.GeoSeries | geopandas.array.GeometryArray):
        return np.asarray(polygons), polygons.crs, None
    _check_container(polygons)
    if isinstance(polygons, Mapping) or not isinstance(polygons, Iterable):
        return _unpack_one(polygons)
    if hasattr(polygons, "crs_wkt"):  # a fiona collection: stream it
        return iter(polygons), polygons.crs_wkt or None, None
    items = polygons if isinstance(polygons, np.ndarray) and polygons.dtype == object else list(polygons)
    shapely = sys.modules.get("shapely")
    if shapely:
        shapes = items if isinstance(items, np.ndarray) else np.fromiter(items, object, len(items))
        if shapely.is_valid_input(shapes).all():
            return shapes, None, None
    return map(_missing_as_none, items), None, None


def _unpack_one(polygons: Any) -> tuple[Any, Any, Any]:
    """A feature collection, or else a layer of one feature."""
    shapely = sys.modules.get("shapely")
    mapping = {} if shapely and isinstance(polygons, shapely.Geometry) else as_mapping(polygons)
    if "features" not in mapping:
        return _unpack([polygons])
    try:
        return iter(mapping["features"]), mapping["crs"]["properties"]["name"] if mapping.get("crs") else None, None
    except (KeyError, TypeError):
        raise InputTypeError(
            "`polygons` is not a GeoJSON feature collection: 'features' must be a list and a 'crs' must have a name."
        ) from None


def _check_container(polygons: Any) -> None:
    if isinstance(polygons, str | os.PathLike):
        cure = "To read a file, use Locator.from_file."
    elif isinstance(polygons, bytes):
        cure = "For WKB, use Locator.from_wkb."
    elif hasattr(polygons, "columns"):
        cure = "Make a GeoDataFrame of it, or give its column of geometries."
    elif getattr(polygons, "ndim", 1) != 1:
        cure = "An array must have one dimension and hold geometries; shapely.polygons makes them from coordinates."
    elif isinstance(polygons, Mapping) and not {"type", "features", "geometry"} & polygons.keys():
        cure = "For a dict of geometries, give its values."
    elif isinstance(polygons, Iterable) or is_geojson(polygons):
        return
    else:
        cure = "Give one of those."
    raise InputTypeError(
        "`polygons` must be a GeoDataFrame, a GeoSeries, a sequence of shapely geometries or GeoJSON-like features, "
        f"not {type(polygons).__name__}. {cure}"
    )


def _missing_as_none(item: Any) -> Any:
    return None if isinstance(item, float) and item != item else item


def _snapshot(frame: Any) -> Callable[[], Any]:
    """The frame's attributes as they are now, converted when they are wanted."""
    return partial(_frame_table, frame.drop(columns=frame.active_geometry_name))


def _frame_table(frame: Any) -> Any:
    from trapgis.adapters.attributes import table_from_frame

    return table_from_frame(frame)


def _properties_table(properties: list[dict[str, Any]]) -> Any:
    from trapgis.adapters.attributes import table_from_properties

    return table_from_properties(properties)
