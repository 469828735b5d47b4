"""Vector formats through pyogrio, as Arrow batches with the geometry as WKB."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa
import pyogrio
import pyogrio.raw

from trapgis.adapters.files.gdal import choose, stated_crs
from trapgis.adapters.files.source import BATCH_ROWS, Notes
from trapgis.adapters.files.text import EncodingError
from trapgis.errors import FileError

_LONG_CELL = 50  # bytes; shorter text is not cut to fit its field


class VectorLayer:
    """One layer of a file, open until `stack` closes. `kind` is the geometry wanted, "Point" or "Polygon"."""

    def __init__(
        self, path: Path, layer: str | int | None, kind: str, encoding: str | None, notes: Notes, stack: ExitStack
    ) -> None:
        self.choice = choice = choose(path, layer, kind, encoding, notes, _layers)
        with choice.reporting():
            opened = pyogrio.raw.open_arrow(choice.dataset, batch_size=BATCH_ROWS, use_pyarrow=True, **self._arguments)
            description, self._reader = stack.enter_context(opened)
            fields = list(self._reader.schema)
            shapes = [at for at, field in enumerate(fields) if _extension(field) in ("ogc.wkb", "geoarrow.wkb")]
            names = [field.name for field in fields]
        self.crs = stated_crs(description["crs"], choice.name)
        if shapes and not description["geometry_name"] and "geometry" not in names:
            names[shapes[0]] = "geometry"
        self.geometry = names[shapes[0]] if shapes else None
        kinds = [getattr(field.type, "storage_type", field.type) for field in fields]
        self.schema = pa.schema(list(zip(names, kinds, strict=True)))

    def count(self) -> int | None:
        """The number of features, if the file states it."""
        with self.choice.reporting():
            features: int = pyogrio.read_info(self.choice.dataset, **self._arguments)["features"]
        return features if features >= 0 else None

    def batches(self) -> Iterator[pa.RecordBatch]:
        done = 0
        while True:
            with self.choice.reporting():
                batch = next(self._reader, None)
            if batch is None:
                return
            columns = [getattr(cells, "storage", cells) for cells in batch.columns]
            columns = [self._checked(*column, done) for column in zip(columns, self.schema.names, strict=True)]
            done += len(batch)
            yield pa.RecordBatch.from_arrays(columns, schema=self.schema)

    def straightened(self) -> list[bytes | None]:
        """Every geometry with its arcs as segments, which only pyogrio's older interface does."""
        with self.choice.reporting():
            return list(pyogrio.raw.read(self.choice.dataset, columns=[], force_2d=True, **self._arguments)[2])

    @property
    def _arguments(self) -> dict[str, str | None]:
        return {"layer": self.choice.layer, "encoding": self.choice.encoding, **self.choice.options}

    def _checked(self, cells: pa.Array, name: str, done: int) -> pa.Array:
        """GDAL passes on text that it was told is UTF-8 without looking at it."""
        try:
            cells.validate(full=True)
        except pa.ArrowInvalid as error:
            if cells.type != pa.string():
                raise FileError(f"The field {name!r} of {self.choice.name} is damaged: {error}.") from None
            texts = enumerate(cells.view(pa.binary()).to_pylist(), done + 1)
            return pa.array(
                [None if text is None else self._decoded(text, name, at) for at, text in texts], pa.string()
            )
        return cells

    def _decoded(self, text: bytes, field: str, feature: int) -> str:
        place = f"The field {field!r} of feature {feature:,} of {self.choice.name}"
        try:
            return text.decode()
        except UnicodeDecodeError as error:
            if len(text) < _LONG_CELL or error.reason != "unexpected end of data":
                raise EncodingError(
                    f"{place} is not UTF-8. Name the encoding with {self.choice.flag}, such as cp1252, or for a "
                    "format other than a shapefile, save it as UTF-8."
                ) from None
            self.choice.notes.once(f"{place} was cut inside its last character, which is left out.", "cut text")
            return text[: error.start].decode()


def _layers(dataset: str) -> list[tuple[str, str | None]]:
    return [(name, holds) for name, holds in pyogrio.list_layers(dataset)]


def _extension(field: pa.Field) -> str:
    return (
        getattr(field.type, "extension_name", "") or (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    )
