"""A polygon layer from a file, a folder or a pattern: whole, or as a stream of pieces.

>>> from trapgis.files.layers import stream_layer
>>> with stream_layer("sample_data/countries.gpkg") as source:
...     source.count, sum(piece.rings.features for piece in source.pieces())
(177, 177)
"""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate, chain, islice
from typing import Any

import pyarrow as pa

from trapgis.adapters.arrow_rows import bytes_in
from trapgis.adapters.crs import agreed_crs, crs_name, parse_crs, same_crs
from trapgis.adapters.layer import Layer
from trapgis.errors import InputError
from trapgis.files import paths
from trapgis.files.geometries import RingReader, geometry_position
from trapgis.files.inputs.choosing import choose
from trapgis.files.inputs.combining import CommonColumns, common_crs, pass_on
from trapgis.files.inputs.parts import Part
from trapgis.files.paths import check_unpacked, split_layer
from trapgis.files.rows import Request
from trapgis.files.streams import Zipped
from trapgis.files.table import ON_REQUEST, Doubt, Table, has_mark, stated_crs
from trapgis.index.rings import Rings

PIECE_BYTES = 32 << 20  # of WKB and attributes; a piece is larger only if its features are of very uneven size
_TOO_LARGE = "Keep only the area and the fields that are needed, or build an index with `trapgis index`."


def read_layer(
    path: str | os.PathLike[str],
    layer: str | int | None = None,
    crs: Any = None,
    engine: str | None = None,
    encoding: str | None = None,
    *,
    keys: bool = False,
) -> Layer:
    """The polygons of any format, with their attributes in the file's types.

    `layer` may also follow the path after a colon. `crs` replaces what the file states, with a note. `encoding` is
    for text that is not UTF-8 and does not say what it is. With `keys`, the attributes include the fields that are
    marked `ON_REQUEST`, such as a GeoPackage's key.
    """
    with ExitStack() as stack:
        parts, request = _chosen(path, layer, crs, engine, encoding, stack)
        _check_packed_size(parts, request)
        source = LayerSource([_opener(part, request) for part in parts], request, stack, keys)
        return source.whole(lambda: _check_read_size(parts, request))


@contextmanager
def stream_layer(
    path: str | os.PathLike[str],
    layer: str | int | None = None,
    crs: Any = None,
    engine: str | None = None,
    encoding: str | None = None,
    *,
    keys: bool = False,
) -> Iterator["LayerSource"]:
    """As `read_layer`, in pieces, and with no limit on the size."""
    with ExitStack() as stack:
        parts, request = _chosen(path, layer, crs, engine, encoding, stack)
        yield LayerSource([_opener(part, request) for part in parts], request, stack, keys)


def _chosen(
    path: str | os.PathLike[str],
    layer: str | int | None,
    crs: Any,
    engine: str | None,
    encoding: str | None,
    stack: ExitStack,
) -> tuple[list[Part], Request]:
    if engine not in (None, "pyogrio", "fiona"):
        raise InputError(f"`engine` is 'pyogrio' or 'fiona', not {engine!r}.")
    file, named = split_layer(path)
    given = parse_crs(crs, "The layer's CRS")
    request = Request(str(file), named if layer is None else layer, polygons=True, encoding=encoding, crs=given)
    return choose(file, request, stack, engine), request


def arrow_layer(data: Any, crs: Any = None) -> Layer:
    """The layer of any Arrow table or stream with a geometry column."""
    from trapgis.files.arrow import stream_table

    request = Request("the table", polygons=True)
    table = stream_table(pa.RecordBatchReader.from_stream(data), request)
    with ExitStack() as stack:
        layer = LayerSource([lambda _: _Opened(table, request, forgiving=False)], request, stack, keys=False).whole()
    return replace(layer, crs=agreed_crs(layer.crs, crs))


class _Opened:
    """One open table. Its first piece is read at once, since the cells may be what states the CRS."""

    def __init__(self, table: Table, request: Request, forgiving: bool) -> None:
        self.table, self.request, self.reader = table, request, RingReader(request.name, forgiving)
        position = geometry_position(table, request)
        self.schema = table.schema.remove(position)
        pieces = (
            (self.reader.read(cells.column(position)), cells.remove_column(position))
            for chunk in table.chunks
            for cells in _bounded(chunk.cells)
        )
        self.pieces = chain(list(islice(pieces, 1)), pieces)
        srid = self.reader.srid
        self.crs = stated_crs(f"EPSG:{srid}", request) if table.crs is None and srid else table.crs


Opener = Callable[[ExitStack], _Opened]


def _opener(part: Part, given: Request) -> Opener:
    def opened(stack: ExitStack) -> _Opened:
        request = part.request(given)
        return _Opened(part.open(request, stack), request, forgiving=part.member.format.reader == "gdal")

    return opened


@dataclass(frozen=True)
class _Description:
    name: str
    schema: pa.Schema
    crs: Any
    count: int | None
    spherical: bool


class LayerSource:
    """An open layer, whose pieces can be gone through once."""

    def __init__(self, openers: list[Opener], request: Request, stack: ExitStack, keys: bool) -> None:
        self._request = request
        if len(openers) == 1:
            only = openers[0](stack)
            openers = [lambda _: only]
        self._openers, described = openers, list(map(_describe, openers))
        self._columns = CommonColumns([(one.name, one.schema, None) for one in described], request)
        unasked = [at for at, field in enumerate(self._columns.schema) if has_mark(field, ON_REQUEST)]
        self._kept = [at for at in range(len(self._columns.schema)) if at not in unasked] + (unasked if keys else [])
        stated = common_crs([(one.name, one.crs) for one in described], request)
        if request.crs and stated and not same_crs(request.crs, stated):
            note = f"{request.name} states {crs_name(stated)} and is read as {crs_name(request.crs)}, as asked."
            request.notes.append(note)
        if len({one.spherical for one in described}) > 1:
            raise InputError(f"Only some files of {request.name} declare spherical edges. Give them one at a time.")
        counts = [one.count for one in described if one.count is not None]

        self.crs = request.crs or stated
        self.count = sum(counts) if len(counts) == len(described) else None  # of features, if the files state it
        self.schema = pa.schema([self._columns.schema.field(at) for at in self._kept])  # of every piece's attributes
        self.declared_edges = "spherical" if described[0].spherical else "planar"
        self.notes: list[str] = request.notes  # complete when the last piece has been taken

    def pieces(self) -> Iterator[Layer]:
        """Consecutive features, numbered from 0 in each piece. A piece has no notes of its own."""
        readers = []
        for number, opener in enumerate(self._openers):
            with ExitStack() as stack:
                opened = opener(stack)
                readers.append(opened.reader)
                for rings, cells in opened.pieces:
                    kept = self._columns.conform(cells, number).select(self._kept) if self._kept else None
                    table = None if kept is None else pa.Table.from_arrays(kept.columns, schema=self.schema)
                    yield Layer(rings, self.crs, table, declared_edges=self.declared_edges)
            pass_on(opened.request.notes, opened.request.name, self._request.notes)
        self.notes += [*_account(readers, self._request.name), *map(Doubt, self._request.notes.doubts)]

    def whole(self, measure: Callable[[], None] | None = None) -> Layer:
        """`measure` is called once if the layer looks like passing the limit, long before memory is full."""
        rings: list[Rings] = []
        tables: list[pa.Table] = []
        size = features = 0
        for piece in self.pieces():
            rings.append(piece.rings)
            tables += [piece.attributes] if self._kept else []
            size += piece.rings.xy.nbytes + (bytes_in(piece.attributes) if self._kept else 0)
            features += piece.rings.features
            limit = paths.MAX_UNPACKED_BYTES
            if measure and size > limit / 16 and (self.count is None or size * self.count > features * limit / 2):
                measure()
                measure = None
        attributes = pa.concat_tables(tables or [pa.Table.from_batches([], self.schema)]) if self._kept else None
        return Layer(Rings.joined(rings), self.crs, attributes, tuple(self.notes), declared_edges=self.declared_edges)


def _describe(opener: Opener) -> _Description:
    with ExitStack() as stack:
        opened = opener(stack)
        return _Description(opened.request.name, opened.schema, opened.crs, opened.table.count, opened.table.spherical)


def _bounded(cells: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    step = max(len(cells) * PIECE_BYTES // max(cells.get_total_buffer_size(), 1), 1)
    return (cells.slice(start, step) for start in range(0, len(cells), step))


def _check_packed_size(parts: list[Part], request: Request) -> None:
    members = {part.member for part in parts if part.member.packed or isinstance(part.member.source, Zipped)}
    for size in accumulate(member.unpacked_size() for member in members):
        check_unpacked(request.name, size, paths.MAX_UNPACKED_BYTES, _TOO_LARGE)


def _check_read_size(parts: list[Part], request: Request) -> None:
    """Reads the rows only to measure them. No header says how large they are once a dictionary is undone."""
    size = 0
    for part in parts:
        with ExitStack() as stack:
            for chunk in part.open(part.request(request), stack).chunks:
                size += bytes_in(chunk.cells)
                check_unpacked(request.name, size, paths.MAX_UNPACKED_BYTES, _TOO_LARGE)


def _account(readers: list[RingReader], name: str) -> Iterator[str]:
    """Notes on the features that can match nothing."""
    features, filled = sum(reader.features for reader in readers), sum(reader.filled for reader in readers)
    left_out = sum((reader.left_out for reader in readers), Counter[str]())
    if not filled:
        for reader in readers:
            reader.check_polygons()
    if any(reader.curved for reader in readers):
        yield f"The arcs of {name} became segments, one for every 4 degrees."
    if damaged := left_out.pop("damaged", 0):
        yield f"In {name}, the geometry of {damaged:,} of {features:,} features is damaged, and matches nothing."
    if strays := left_out.total():
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in left_out.most_common())
        yield f"In {name}, {strays:,} of {features:,} features are points or lines ({kinds}), and match nothing."
    if not filled:
        yield f"{name} has no polygons, so no point can match."
    elif missing := features - filled - damaged - strays:
        yield f"In {name}, the geometry of {missing:,} of {features:,} features is missing or empty."
