"""Arrow's own files and streams, Feather, and tables in memory."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.ipc

from trapgis.adapters.arrow_rows import bytes_in
from trapgis.errors import TrapgisError
from trapgis.files.geoarrow import extension_name, geometry_columns, wkb_schema
from trapgis.files.paths import unreadable
from trapgis.files.rows import Request
from trapgis.files.source import BATCH_ROWS
from trapgis.files.table import Table, stated_crs

BATCH_BYTES = 16 << 20
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


def open_arrow(path: Path, request: Request, stack: ExitStack) -> Table:
    """One of the file's record batches is held at a time."""
    with arrow_faults(request.name):
        file = stack.enter_context(pa.OSFile(str(path)))
        start, size = file.read_at(4, 0), file.size()
        if start == b"FEA1":
            from pyarrow import feather

            whole = feather.read_table(file)
            return _table(whole.schema, whole.to_batches(), len(whole), request)
        file.seek(0)
        if start == b"\xff" * 4:
            if file.read_at(8, size - 8) != _END_OF_STREAM:
                request.notes.append(f"{request.name} lacks the mark that ends a stream, so it may be cut short.")
            file.seek(0)
            stream = pyarrow.ipc.open_stream(file)
            return _table(stream.schema, stream, None, request)
        load_pandas_types(pyarrow.ipc.open_file(file).schema)
        reader = pyarrow.ipc.open_file(file)
        batches = (reader.get_batch(at) for at in range(reader.num_record_batches))
        count = reader.count_rows() if hasattr(reader, "count_rows") else None
        return _table(reader.schema, batches, count, request)


def stream_table(reader: pa.RecordBatchReader, request: Request, count: int | None = None) -> Table:
    with arrow_faults(request.name):
        return _table(reader.schema, reader, count, request)


def _table(own: pa.Schema, source: Iterable[pa.RecordBatch], count: int | None, request: Request) -> Table:
    geometries = geometry_columns(own)
    schema, by_name = wkb_schema(own, geometries), {column.name: column for column in geometries}
    kept = [(at, by_name.get(name)) for at, name in enumerate(own.names) if name in schema.names]

    def batches() -> Iterator[pa.RecordBatch]:
        with arrow_faults(request.name):
            for batch in source:
                batch.validate(full=True)  # offsets and text are not checked in reading
                step = rows_in_a_batch(bytes_in(batch) / max(len(batch), 1))
                for rows in (batch.slice(start, step) for start in range(0, len(batch), step)):
                    columns = [shapes.as_wkb(rows.column(at)) if shapes else rows.column(at) for at, shapes in kept]
                    yield pa.RecordBatch.from_arrays(columns, schema=schema)

    if not geometries:
        return Table.of(schema, batches(), count)
    first = geometries[0]
    crs = stated_crs(first.crs, request)
    return Table.of(schema, batches(), count, geometry=first.name, crs=crs, spherical=first.spherical)


def rows_in_a_batch(row_bytes: float) -> int:
    return int(min(max(BATCH_BYTES / max(row_bytes, 1), 1), BATCH_ROWS))


@contextmanager
def arrow_faults(name: str) -> Iterator[None]:
    try:
        yield
    except pa.ArrowMemoryError as error:  # a damaged length asks for more than any machine has
        raise unreadable(name, error) if re.search(r"size \d{13}", str(error)) else error from None
    except (TrapgisError, MemoryError):
        raise
    except (pa.ArrowException, OSError, TypeError, UnicodeError) as error:
        raise unreadable(name, ValueError(error) if isinstance(error, NotImplementedError) else error) from None


def load_pandas_types(schema: pa.Schema) -> None:
    """Until pandas has registered its types, which it does on first use, a period is read as a bare number."""
    if any(extension_name(field).startswith("pandas.") for field in schema):
        import pandas

        pa.array(pandas.PeriodIndex([], freq="D"))
