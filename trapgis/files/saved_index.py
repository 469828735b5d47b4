"""A layer and its index to and from the stored form. pyproj and pyarrow load only when their parts are asked for."""

import os
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, BinaryIO, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from trapgis.adapters.crs import parse_crs
from trapgis.adapters.layer import Layer
from trapgis.errors import FileError, InputTypeError
from trapgis.files.atomic import replacing
from trapgis.index.index import Index
from trapgis.index.stored.container import START, Damaged
from trapgis.index.stored.contents import Description, Rows, Stored, read_stored, write_stored
from trapgis.kernel.arrays import Ints

PART_BYTES = 2**22  # of attributes, roughly, under one checksum


class SavedFile(NamedTuple):
    """The file of a mapped index, for another process to map too."""

    path: str
    fingerprint: tuple[int, bytes]

    def is_here(self) -> bool:
        """Whether this process finds the same index at that path."""
        try:
            with open(self.path, "rb") as file:
                return _fingerprint(file) == self.fingerprint
        except OSError:
            return False


_MAPPED_FROM: WeakKeyDictionary[Index, SavedFile] = WeakKeyDictionary()


class SavedAttributes:
    """A file's attribute table, with no copy made. Of a mapped file, only the parts that are used need be read."""

    def __init__(self, stored: Stored, name: str) -> None:
        self.rows, self.parts, self.name = stored.attributes, stored.parts, name
        self.ends = np.cumsum([rows.features for rows in self.rows], dtype=np.int64)
        self.valid: set[int] = set()

    def table(self) -> Any:
        self._check(list(range(len(self.rows))))
        return self.unchecked

    def check_rows(self, positions: Ints) -> None:
        """Call this before reading these rows of `unchecked`."""
        self._check(np.flatnonzero(np.bincount(self.ends.searchsorted(positions[positions >= 0], "right"))).tolist())

    @cached_property
    def unchecked(self) -> Any:
        import pyarrow as pa

        self._check([0])
        if any(table.schema != self._tables[0].schema for table in self._tables):
            raise self._unreadable()
        return pa.concat_tables(self._tables)

    @cached_property
    def _tables(self) -> list[Any]:
        import pyarrow as pa

        try:
            tables = [pa.ipc.open_stream(pa.py_buffer(rows.data)).read_all() for rows in self.rows]
            if [len(table) for table in tables] == [rows.features for rows in self.rows] and tables[0].column_names:
                return tables
        except (pa.ArrowException, OSError, ValueError):
            pass
        raise self._unreadable()

    def _check(self, numbers: list[int]) -> None:
        import pyarrow as pa

        if self.parts is not None:
            self.parts.check_attributes(numbers)
        for number in set(numbers) - self.valid:
            try:
                self._tables[number].validate(full=True)
            except pa.ArrowException:
                raise self._unreadable() from None
            self.valid.add(number)

    def _unreadable(self) -> Exception:
        return Damaged("its attribute table cannot be read").named(self.name)


def save(path: str | os.PathLike[str], layer: Layer, index: Index) -> None:
    if os.path.isdir(path := _checked(path)):
        raise FileError(f"Cannot write {path}: it is a folder. Give the name of a file, such as zones.trapgis.")
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        write(file, layer, index)


def load(path: str | os.PathLike[str], threads: int | None, mapped: bool = False) -> tuple[Layer, Index]:
    try:
        with open(_checked(path), "rb") as file:
            layer, index = read(file, os.fspath(path), threads, mapped)
            if mapped:
                _MAPPED_FROM[index] = SavedFile(os.path.abspath(file.name), _fingerprint(file))
            return layer, index
    except OSError as error:
        raise FileError(f"Cannot read {os.fspath(path)}: {error.strerror or error}. Check the path.") from None


def mapped_from(index: Index) -> SavedFile | None:
    return _MAPPED_FROM.get(index)


def write(file: BinaryIO, layer: Layer, index: Index) -> None:
    write_stored(file, index, description_of(layer), attribute_parts(layer.attributes))


def read(file: BinaryIO, name: str, threads: int | None, mapped: bool = False) -> tuple[Layer, Index]:
    stored = read_stored(file, name, threads, mapped)
    wkt, notes, edges = stored.description
    crs = partial(parse_crs, wkt, f"The CRS stored in {name}")
    saved = SavedAttributes(stored, name) if stored.attributes else None
    layer = Layer(stored.index.rings, crs, saved and saved.table, tuple(notes), edges, edges)
    return layer.replaced(mapped_attributes=saved if mapped else None), stored.index


def description_of(layer: Layer) -> Description:
    return Description(None if layer.crs is None else layer.crs.to_wkt(), layer.notes, layer.edges)


def attribute_parts(table: Any) -> Iterator[Rows]:
    if table is None or not table.num_columns:
        return
    import pyarrow as pa

    from trapgis.adapters.arrow_rows import bytes_in

    # Each part has its own copy of a dictionary, and of the buffers behind a column of views.
    shared = bytes_in(table.slice(0, 0)) + max(bytes_in(table.slice(row, 1)) for row in (0, len(table) // 2))
    parts = max(bytes_in(table) // max(PART_BYTES, 16 * shared), 1)
    step = max(-(-len(table) // parts), 1)
    for start in range(0, len(table) or 1, step):
        sink, rows = pa.BufferOutputStream(), table.slice(start, step)
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(rows)
        yield Rows(len(rows), np.frombuffer(sink.getvalue(), np.uint8))


def _fingerprint(file: BinaryIO) -> tuple[int, bytes]:
    """The size, and the start with the checksum of the header, which holds those of all parts."""
    file.seek(0)
    return os.fstat(file.fileno()).st_size, file.read(START.size)


def _checked(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"`path` must be the name of a file, not {type(path).__name__}.")
    return os.path.expanduser(os.fsdecode(path))
