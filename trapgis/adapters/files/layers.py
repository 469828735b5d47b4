"""A polygon layer from a file."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from trapgis.adapters.crs import crs_name, parse_crs, same_crs
from trapgis.adapters.files.columns import listed
from trapgis.adapters.files.paths import MAX_UNPACKED_BYTES, check_unpacked, format_of, split_layer
from trapgis.adapters.files.source import Notes
from trapgis.adapters.kinds import CurveError
from trapgis.adapters.layer import Layer
from trapgis.adapters.wkb import rings_from_wkb
from trapgis.errors import InputError


def read_layer(
    path: str | os.PathLike[str],
    layer: str | int | None = None,
    crs: Any = None,
    engine: str | None = None,
    encoding: str | None = None,
) -> Layer:
    """The polygons of any vector format or of GeoParquet, with their attributes in the file's types.

    `layer` may also follow the path after a colon. `crs` replaces what the file states, with a note. `encoding` is
    that of a shapefile's table.
    """
    if engine not in (None, "pyogrio", "fiona"):
        raise InputError(f"`engine` is 'pyogrio' or 'fiona', not {engine!r}.")
    given, notes = parse_crs(crs, "The layer's CRS"), Notes()
    file, named = split_layer(path)
    layer = named if layer is None else layer
    match format_of(file):
        case "index":
            raise InputError(f"{file} is a stored index, not a layer. Open it with Locator.load.")
        case "excel":
            raise InputError(f"{file} is a workbook, not a layer of polygons. Give the points first, then the layers.")
        case "parquet":
            found = _from_parquet(file, layer, notes)
        case _ if engine == "fiona":
            from trapgis.adapters.files.fiona_layer import read_with_fiona

            with _naming(file):
                found = read_with_fiona(file, layer, encoding, notes)
        case _:
            found = _from_vector(file, layer, encoding, notes)

    if given and found.crs and not same_crs(given, found.crs):
        notes.append(f"{file} states {crs_name(found.crs)} and is read as {crs_name(given)}, as asked.")
    rings = found.rings
    if not len(rings.part_feature):
        notes.append(f"{file} has no polygons, so no point can match.")
    elif missing := rings.features - 1 - np.count_nonzero(np.diff(rings.part_feature)):
        notes.append(f"In {file}, the geometry of {missing:,} of {rings.features:,} features is missing or empty.")
    return Layer(rings, given or found.crs, found.attributes, tuple(notes))


def _from_parquet(file: Path, layer: str | int | None, notes: Notes) -> Layer:
    from trapgis.adapters.files.parquet import Dataset

    if layer not in (None, 0):
        raise InputError(f"{file} is Parquet, which has no layers. Leave out {layer!r}.")
    dataset = Dataset(file)
    if dataset.geometry is None:
        raise _no_geometry(file, dataset.schema)
    check_unpacked(str(file), dataset.unpacked_bytes, MAX_UNPACKED_BYTES, "Keep only the area and the fields needed.")
    if dataset.geometry.spherical:
        notes.append(f"The edges of {file} are great circles, and are taken as straight in longitude and latitude.")
    table = pa.Table.from_batches(dataset.batches(), dataset.schema)
    with _naming(file):
        rings = rings_from_wkb(table.column(dataset.geometry.name))
    return Layer(rings, dataset.crs, _attributes(table, dataset.geometry.name))


def _from_vector(file: Path, layer: str | int | None, encoding: str | None, notes: Notes) -> Layer:
    from trapgis.adapters.files.vector import VectorLayer

    with ExitStack() as stack:
        vector = VectorLayer(file, layer, "Polygon", encoding, notes, stack)
        if vector.geometry is None:
            raise _no_geometry(file, vector.schema)
        table = pa.Table.from_batches(vector.batches(), vector.schema)
    with _naming(file):
        try:
            rings = rings_from_wkb(table.column(vector.geometry))
        except CurveError:
            rings = rings_from_wkb(vector.straightened())
            notes.append(f"The arcs of {file} became segments, one for every 4 degrees.")
    return Layer(rings, vector.crs, _attributes(table, vector.geometry))


def _attributes(table: pa.Table, geometry: str) -> pa.Table | None:
    return table.remove_column(table.schema.get_field_index(geometry)) if table.num_columns > 1 else None


def _no_geometry(file: Path, schema: pa.Schema) -> InputError:
    return InputError(
        f"{file} has no polygons, only the columns {listed(schema.names)}. Give the points first, then the layers; "
        "a table of polygons needs a column named geometry, of WKT in CSV or of WKB in Parquet."
    )


@contextmanager
def _naming(file: Path) -> Iterator[None]:
    """Errors in a feature do not know their file."""
    try:
        yield
    except InputError as error:
        raise (error if str(file) in str(error) else type(error)(f"{file}: {error}")) from None
