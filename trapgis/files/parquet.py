"""Parquet, as one file or many: GeoParquet, GeoArrow's extension types, Parquet's own geometry types, or none."""

import copy
import json
import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from trapgis.adapters.arrow import to_strings
from trapgis.adapters.arrow_rows import bytes_in
from trapgis.adapters.crs import crs_name, same_crs
from trapgis.errors import InputError
from trapgis.files.arrow import arrow_faults, load_pandas_types, rows_in_a_batch
from trapgis.files.geoarrow import DEFAULT_CRS, GeometryColumn, geometry_columns, wkb_schema
from trapgis.files.inputs.members import parquet_files
from trapgis.files.rows import Request
from trapgis.files.table import Table, stated_crs

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_SAMPLE_ROWS = 16


class Dataset:
    """The rows of a file, or of a folder's or pattern's files in the order of their names, with geometries as WKB.

    A folder named ``key=value`` adds a column of text, as in Hive's partitioning.
    """

    def __init__(self, path: Path, request: Request | None = None) -> None:
        request = request or Request(str(path))
        self.files = [path] if path.is_file() else parquet_files(path)
        self.name = request.name if path.is_file() else None  # the file may be an unpacked copy
        self.partitions = [_partition(file, path) for file in self.files]
        self.file_rows: list[int] = []
        schemas, geometries = [], []
        for file in self.files:
            with self._opened(file) as reader:
                described = reader.schema_arrow.with_metadata(reader.metadata.metadata or {})
                geometries.append(geometry_columns(described, _by_logical_type(reader)))
                schemas.append(wkb_schema(described, geometries[-1]))
                self.file_rows.append(reader.metadata.num_rows)
        self.geometries = {column.name: column for column in geometries[0]}
        self.geometry = next(iter(geometries[0]), None)
        self.crs = self._common_crs([next(iter(columns), None) for columns in geometries], request)
        try:
            schema = pa.unify_schemas(schemas, promote_options="permissive") if len(schemas) > 1 else schemas[0]
        except pa.ArrowException as error:
            raise InputError(f"The files in {path} do not make one table: {error}. Give them one at a time.") from None
        keys = dict.fromkeys(key for partition in self.partitions for key in partition if key not in schema.names)
        if any(other.names != schema.names for other in schemas):
            schema = pa.schema([field.with_nullable(True) for field in schema])
        self.schema = pa.schema([*schema, *((key, pa.string()) for key in keys)])

    def split(self) -> list["Dataset"]:
        """One for each file, with the columns of the whole."""
        parts = [copy.copy(self) for _ in self.files]
        for part, file, partition, rows in zip(parts, self.files, self.partitions, self.file_rows, strict=True):
            part.files, part.partitions, part.file_rows = [file], [partition], [rows]
        return parts

    @property
    def rows(self) -> int:
        return sum(self.file_rows)

    def table(self, stack: ExitStack) -> Table:
        batches, geometry = stack.enter_context(closing(self.batches())), self.geometry
        stated = {"geometry": geometry.name, "crs": self.crs, "spherical": geometry.spherical} if geometry else {}
        return Table.of(self.schema, batches, self.rows, **stated)

    def batches(self) -> Generator[pa.RecordBatch, None, None]:
        for file, partition in zip(self.files, self.partitions, strict=True):
            with self._opened(file) as reader:
                size = _batch_rows(reader)
                # One row group at a time, or Arrow keeps them all until the end.
                for group in range(reader.num_row_groups):
                    for batch in reader.iter_batches(size, [group], use_threads=False):
                        batch.validate(full=True)  # text is not checked in reading
                        columns = [self._column(batch, at, partition) for at in range(len(self.schema))]
                        yield pa.RecordBatch.from_arrays(columns, schema=self.schema)

    def _column(self, batch: pa.RecordBatch, position: int, partition: dict[str, str]) -> pa.Array:
        field = self.schema.field(position)
        if position >= batch.num_columns or batch.field(position).name != field.name:  # names may repeat
            position = batch.schema.get_field_index(field.name)
        if position < 0:
            if partition.get(field.name, _NO_VALUE) == _NO_VALUE:
                return pa.nulls(len(batch), field.type)
            return pa.repeat(to_strings([partition[field.name]])[0], len(batch)).cast(field.type)
        cells = batch.column(position)
        if field.name in self.geometries:
            cells = self.geometries[field.name].as_wkb(cells)
        return cells if cells.type == field.type else cells.cast(field.type)

    def _common_crs(self, geometries: list[GeometryColumn | None], request: Request) -> Any:
        first = geometries[0]
        crs = stated_crs(first.crs, request) if first else None
        for file, other in zip(self.files, geometries, strict=True):
            if other == first:
                continue
            if not (first and other and (first.name, first.encoding) == (other.name, other.encoding)):
                difference = "geometry column"
            elif first.spherical != other.spherical:
                difference = "kind of edges"
            elif (own := stated_crs(other.crs, request)) == crs or (own and crs and same_crs(own, crs)):
                continue
            else:
                difference = f"CRS ({crs_name(own) if own else 'none'})"
            raise InputError(f"{file} has another {difference} than {self.files[0]}. Give them one at a time.")
        return crs

    @contextmanager
    def _opened(self, file: Path) -> Iterator[pq.ParquetFile]:
        with arrow_faults(self.name or str(file)), pa.OSFile(str(file)) as source:
            load_pandas_types(pq.read_schema(source))
            # Spark's timestamps would wrap round outside the years 1677 to 2262 as nanoseconds.
            yield pq.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False, coerce_int96_timestamp_unit="us")


def _batch_rows(reader: pq.ParquetFile) -> int:
    """The footer gives sizes before a dictionary is undone, so the first rows are measured too."""
    footer = reader.metadata
    groups = [footer.row_group(at) for at in range(footer.num_row_groups)]
    stated = max((group.total_byte_size / max(group.num_rows, 1) for group in groups), default=0)
    sample = next(reader.iter_batches(_SAMPLE_ROWS, [0], use_threads=False), None) if groups else None
    own = [bytes_in(cells) for cells in sample.columns if not pa.types.is_dictionary(cells.type)] if sample else []
    return rows_in_a_batch(max(stated, sum(own) / len(sample) if sample else 0))


def _partition(file: Path, root: Path) -> dict[str, str]:
    """From the folders below the one that was named. Of a pattern, that is the last before its first wildcard."""
    root = next(folder for folder in (root, *root.parents) if folder.exists())
    pairs = (folder.partition("=") for folder in Path(os.path.relpath(file, root)).parts[:-1])
    return {unquote(key): unquote(value) for key, equals, value in pairs if equals}


def _by_logical_type(reader: pq.ParquetFile) -> list[GeometryColumn]:
    found = []
    for column in (reader.schema.column(at) for at in range(len(reader.schema))):
        try:
            kind = json.loads(column.logical_type.to_json()) if column.physical_type == "BYTE_ARRAY" else {}
            if kind.get("Type") in ("Geometry", "Geography") and column.path == column.name:
                crs = kind.get("crs") or DEFAULT_CRS
                if isinstance(crs, str) and crs.startswith("projjson:"):
                    crs = (reader.metadata.metadata or {})[crs.removeprefix("projjson:").encode()].decode()
                elif isinstance(crs, str) and crs.startswith("srid:"):
                    crs = None if crs == "srid:0" else crs.replace("srid", "EPSG")
                found.append(GeometryColumn(column.name, "wkb", crs, kind["Type"] == "Geography"))
        except (ValueError, KeyError, RecursionError) as error:
            raise TypeError(f"the CRS of {column.name!r} is not valid ({error})") from None
    return found
