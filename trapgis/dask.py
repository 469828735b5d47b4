"""Joins and geocoding on Dask: every partition of the points meets the whole layer, so nothing is shuffled.

The layer is one task's result. Dask sends that once to each worker that needs it, and makes it again if all who hold it
are lost, which it could not do for scattered data.
"""

import operator
import os
import shutil
import stat
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from trapgis.errors import FileError, InputError, InputTypeError, missing_extra
from trapgis.files.atomic import replacing
from trapgis.files.coordinates.columns import NoColumnsError
from trapgis.files.inputs.members import format_of
from trapgis.files.parquet import Dataset
from trapgis.files.paths import split_layer
from trapgis.files.points import dataset_points
from trapgis.files.read_options import ReadOptions
from trapgis.files.saved_index import SavedFile
from trapgis.files.writers.output import Output
from trapgis.frames.join import checked_merge
from trapgis.frames.merge import Merge
from trapgis.frames.pairs import PREDICATES, matching_pairs
from trapgis.frames.shapes import Shapes
from trapgis.geocoding.engines.shipping import Parcel, for_cluster
from trapgis.geocoding.fields import Fields
from trapgis.geocoding.files import PathName, stream
from trapgis.geocoding.geocoder import Geocoder
from trapgis.geocoding.question import Options
from trapgis.geocoding.steps.values import TEXT, kind_of
from trapgis.geocoding.summary import Summary, warn_about
from trapgis.geocoding.tables import geocode_table, points_of
from trapgis.locator import Locator

try:
    import dask.dataframe as dd
    import dask_geopandas
    from dask.delayed import delayed
    from distributed import Client
except ImportError as error:
    raise missing_extra("dask", error) from error

__all__ = ["geocode", "sjoin"]

CONNECT_SECONDS = 10
SETTLING_PARTITIONS = 16
SETTLING_ROWS = 1000  # of each


def sjoin(points: Any, polygons: Any, how: str = "inner", predicate: str = "intersects") -> Any:
    """`trapgis.sjoin` for a dask-geopandas frame. Nothing is built or computed until the result is.

    Parameters
    ----------
    points : dask_geopandas.GeoDataFrame
    polygons : GeoDataFrame, of geopandas or dask-geopandas
        Each worker holds all of it, with its index.
    how : {"inner", "left"}
        In a left join the polygons' integers are always floats and their booleans objects, as in geopandas when some
        point has no match: all partitions must have the same dtypes.
    predicate : str
        One of those that `trapgis.sjoin` runs itself.

    Returns
    -------
    dask_geopandas.GeoDataFrame
        With the partitions, divisions and row order of `points`.

    Examples
    --------
    >>> import dask_geopandas, geopandas, shapely, trapgis.dask
    >>> zones = geopandas.GeoDataFrame({"zone": ["A"]}, geometry=[shapely.box(0, 0, 2, 2)])
    >>> stops = geopandas.GeoDataFrame(geometry=shapely.points([(9, 9), (1, 1)]))
    >>> trapgis.dask.sjoin(dask_geopandas.from_geopandas(stops, npartitions=2), zones)["zone"].compute().to_dict()
    {1: 'A'}
    """
    _check_join(points, polygons, how, predicate)
    if isinstance(polygons, GeoDataFrame):
        sample = polygons = polygons.copy()  # the caller may change theirs before the result is computed
        whole = delayed(polygons, traverse=False)
    else:
        sample, whole = polygons._meta, polygons.repartition(npartitions=1).to_delayed()[0]
    merge = checked_merge(points._meta, sample, how, ("left", "right"), [])
    meta = merge.frame(np.empty((2, 0), np.int64), always_gaps=True)
    joined = points.map_partitions(_join_partition, delayed(_index_layer)(whole), how, predicate, meta=meta)
    joined.spatial_partitions = points.spatial_partitions
    return joined


def geocode(
    points: Any,
    layers: Any,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    fields: Fields = None,
    match: str = "first",
    nearest: float | None = None,
    *,
    layer_crs: Any = None,
    decimal: str | None = None,
    order: str | None = None,
    angles: str | None = None,
    numbers: str | Sequence[str] | None = None,
    **options: Unpack[Options],
) -> Any:
    """`trapgis.geocode` for a Dask frame. The layers are read and indexed now, and the points when they are computed.

    Parameters
    ----------
    points : dask.dataframe.DataFrame or dask_geopandas.GeoDataFrame
    layers, x, y, crs, fields, match, nearest, layer_crs, decimal, order, angles, numbers, **options
        As in `trapgis.geocode`. Paths are opened here, so the workers need not see them.

    Returns
    -------
    The same kind of frame, with the partitions, divisions and row order of `points`.

    Examples
    --------
    >>> import dask.dataframe, trapgis.dask
    >>> cities = dask.dataframe.read_csv("sample_data/cities.csv")
    >>> found = trapgis.dask.geocode(cities, "sample_data/countries.gpkg")
    >>> found[found["city"] == "Paris"]["name"].compute().tolist()
    ['France']
    """
    if not isinstance(points, dd.DataFrame):
        raise InputTypeError(f"`points` is a {_type_name(points)}, not a Dask frame. Use trapgis.geocode for that.")
    geocoder = Geocoder.of(layers, fields=fields, match=match, nearest=nearest, layer_crs=layer_crs, **options)
    reading = ReadOptions(x=x, y=y, crs=crs, decimal=decimal, order=order, angles=angles, numbers=numbers)
    try:
        meta, summary = geocode_table(points._meta, geocoder, reading)
        settled = _settling(points, reading)
    except NoColumnsError:  # the names do not say where the coordinates are, but the cells may
        reading = _settling(points, reading).compute()
        meta, summary = geocode_table(points._meta, geocoder, reading)
        settled = delayed(reading, traverse=False)
    warn_about(summary, geocoder.notes)
    shared = _shared(geocoder, _current_client())
    return dd.map_partitions(_geocode_partition, points, shared, settled, meta=meta)  # type: ignore[no-untyped-call]


def geocode_dataset(
    source: PathName,
    geocoder: Geocoder,
    output: PathName,
    scheduler: str,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    *,
    reading: ReadOptions | None = None,
) -> Summary:
    """What ``trapgis geocode --scheduler`` does: each Parquet file becomes a numbered one in the folder `output`.

    The workers must see both paths as this process does. `reading` takes the place of `x`, `y` and `crs`.
    """
    root = split_layer(source)[0].absolute()
    if format_of(root).reader != "parquet":
        raise InputError(f"--scheduler needs a Parquet file or a folder of them, and {source} is neither.")
    parts = (dataset := Dataset(root)).split()
    reading = reading or ReadOptions(x=x, y=y, crs=crs)
    with dataset_points(dataset, reading) as points:  # so that all parts are read alike
        reading = points.settled
    names = [f"part.{number:0{len(str(len(parts)))}}.parquet" for number in range(len(parts))]
    with replacing(output, [root]) as folder, _connect(scheduler) as client:
        # A worker that is killed leaves half a file behind, so the parts are written outside the folder.
        scratch = _shared_folder(folder.parent)
        shared = _shared(geocoder, client)
        tasks = [
            delayed(_geocode_part)(part, shared, scratch / name, delayed(reading, traverse=False))
            for part, name in zip(parts, names, strict=True)
        ]
        summaries: list[Summary] = client.compute(tasks, sync=True)
        folder.mkdir()
        for name in names:
            (scratch / name).rename(folder / name)
    return reduce(operator.add, summaries)


@dataclass(frozen=True, eq=False)
class _IndexedLayer:
    frame: GeoDataFrame
    shapes: Shapes
    locator: Locator


def _index_layer(polygons: GeoDataFrame) -> _IndexedLayer:
    shapes = Shapes.of(polygons)
    return _IndexedLayer(polygons, shapes, Locator(shapes.only(shapes.polygons), edges="planar"))


def _join_partition(points: GeoDataFrame, layer: _IndexedLayer, how: str, predicate: str) -> GeoDataFrame:
    # One thread, since Dask already runs a partition on each core.
    pairs = matching_pairs(Shapes.of(points), layer.shapes, predicate, locators=(None, layer.locator), threads=1)
    return Merge(points, layer.frame, how).frame(pairs, always_gaps=True)


def _shared(geocoder: Geocoder, client: Any) -> Any:
    """The geocoder as one task's result. With no client to ask what the workers see, they get a copy of each index."""

    def workers_see(file: SavedFile) -> bool:
        return client is not None and set(client.run(file.is_here).values()) == {True}

    return delayed(Parcel.opened)(delayed(for_cluster(geocoder, workers_see).parcel, traverse=False))


def _current_client() -> Any:
    try:
        return Client.current()  # type: ignore[no-untyped-call]
    except ValueError:
        return None


def _settling(points: Any, reading: ReadOptions) -> Any:
    """A task that looks at the first rows once, so that all partitions are read alike.

    The partitions that it takes are computed twice, so it takes several only for text, which can mean several things.
    """
    several = True
    with suppress(NoColumnsError), points_of(points._meta, reading, {}) as source:
        # With no rows, a column of Python's strings has no type.
        several = any(kind_of(kind) == TEXT or str(kind) == "null" for kind in source.schema.types)
    first = points.partitions[: SETTLING_PARTITIONS if several else 1]
    heads = [part.head(SETTLING_ROWS) for part in first.to_delayed()]
    return delayed(_settled)(heads, delayed(reading, traverse=False))


def _settled(heads: list[Any], reading: ReadOptions) -> ReadOptions:
    if not len(rows := pd.concat(heads)):
        return reading
    with points_of(rows, reading, {}) as source:
        return source.settled


def _geocode_partition(points: Any, geocoder: Geocoder, reading: ReadOptions) -> Any:
    return geocode_table(points, geocoder, reading)[0]


def _geocode_part(part: Dataset, geocoder: Geocoder, output: Path, reading: ReadOptions) -> Summary:
    for path in *part.files, output.parent:
        if not path.exists():
            raise FileError(f"A worker cannot see {path}. Put the points and the output on a disk that all share.")
    with dataset_points(part, reading) as points:
        return stream(points, geocoder, Output.checked(output, []), decimal=reading.decimal)


def _shared_folder(hidden: Path) -> Path:
    """A new folder in a private one, open to whoever may write beside that: workers often run as another user."""
    scratch, outer = hidden / os.urandom(8).hex(), hidden.parent.stat()
    scratch.mkdir()  # on Windows, `tempfile` would leave every part readable by its owner alone
    with suppress(OSError):  # a file system may have no permissions
        hidden.chmod(0o711)
        scratch.chmod(stat.S_IMODE(outer.st_mode) | stat.S_IRWXU)
        if scratch.stat().st_gid != outer.st_gid:
            shutil.chown(scratch, group=outer.st_gid)
    return scratch


def _check_join(points: Any, polygons: Any, how: str, predicate: str) -> None:
    if not isinstance(points, dask_geopandas.GeoDataFrame):
        raise InputTypeError(
            f"`points` is a {_type_name(points)}, not a dask_geopandas.GeoDataFrame. "
            "Make one with dask_geopandas.from_geopandas or from_dask_dataframe, or use trapgis.sjoin."
        )
    if not isinstance(polygons, GeoDataFrame | dask_geopandas.GeoDataFrame):
        raise InputTypeError(f"`polygons` is a {_type_name(polygons)}. Give a GeoDataFrame.")
    if how not in ("inner", "left"):
        raise InputError(
            f"`how` is {how!r}. Use 'inner' or 'left': no one partition knows which polygons are unmatched."
        )
    if predicate not in tuple(PREDICATES):
        raise InputError(f"`predicate` is {predicate!r}. Use one of {', '.join(PREDICATES)}, or dask_geopandas.sjoin.")


def _connect(scheduler: str) -> Any:
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Give --scheduler the address that it printed."
        ) from None


def _type_name(value: object) -> str:
    return f"{type(value).__module__.partition('.')[0]}.{type(value).__name__}".removeprefix("builtins.")
