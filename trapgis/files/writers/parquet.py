"""Parquet, which keeps every type. With a geometry column it is GeoParquet 1.0."""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from trapgis.adapters.arrow_rows import bytes_in
from trapgis.adapters.crs import parse_crs
from trapgis.errors import InputError
from trapgis.files.table import HOLDS_JSON, SHAPES, has_mark
from trapgis.files.writers.sheet import Sheet

GROUP_BYTES = 32 << 20  # rows are held until they fill a row group of this size


def write(sheet: Sheet, path: Path) -> None:
    if path.suffix.lower() == ".geoparquet":
        sheet = sheet.with_geometry()
    sheet = sheet.with_unique_names()
    schema = described(sheet)
    with path.open("wb") as file, pq.ParquetWriter(file, schema) as writer:
        held: list[pa.RecordBatch] = []
        size = 0
        for rows in sheet.batches:
            held.append(pa.RecordBatch.from_arrays(rows.columns, schema=schema))
            size += bytes_in(held[-1])
            if size >= GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(held))
                held, size = [], 0
        if held:
            writer.write_table(pa.Table.from_batches(held))


def described(sheet: Sheet) -> pa.Schema:
    """The schema with GeoParquet's description of every geometry, and without the marks of the readers."""
    shapes = {field.name: json.loads(field.metadata[SHAPES]) for field in sheet.schema if has_mark(field, SHAPES)}
    primary = [name for name, column in shapes.items() if column.pop("primary", True)] or list(shapes)
    if sheet.geometry is not None:
        shapes[sheet.geometry] = {**shapes.get(sheet.geometry, {}), "crs": sheet.crs}
    fields = [
        field.remove_metadata() if has_mark(field, SHAPES) or has_mark(field, HOLDS_JSON) else field
        for field in sheet.schema
    ]
    if not shapes:
        return pa.schema(fields)
    columns = {
        name: {"encoding": "WKB", "geometry_types": [], **column, "crs": _projjson(column["crs"])}
        for name, column in shapes.items()
    }
    geo = {"version": "1.0.0", "primary_column": sheet.geometry or primary[0], "columns": columns}
    return pa.schema(fields, {"geo": json.dumps(geo)})


def _projjson(crs: Any) -> Any:
    """None says that it is unknown, where a missing key would say longitude and latitude."""
    try:
        return None if crs is None else parse_crs(crs).to_json_dict()
    except InputError:
        return crs
