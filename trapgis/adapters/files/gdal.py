"""Finding a layer for GDAL: the path that it needs, which layer is meant, and its complaints as errors and notes."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from trapgis.adapters.crs import parse_crs
from trapgis.adapters.files.columns import listed
from trapgis.adapters.files.dbf import shapefile_parts, table_encoding
from trapgis.adapters.files.paths import MAX_UNPACKED_BYTES, archive_members, check_unpacked, unreadable
from trapgis.adapters.files.rows import Request
from trapgis.adapters.files.source import Notes
from trapgis.adapters.files.text import EncodingError, codec_name
from trapgis.errors import FileError, InputError, TrapgisError

_DATASETS = {".shp", ".gpkg", ".geojson", ".json", ".topojson", ".fgb", ".gml", ".kml", ".tab", ".mif", ".sqlite"}

Lister = Callable[[str], list[tuple[str, str | None]]]  # the name and geometry type of each layer of a dataset


@dataclass(frozen=True)
class Choice:
    """One layer, as both engines open it."""

    dataset: str
    layer: str
    encoding: str | None
    shapefile: bool


def choose(path: Path, request: Request, lister: Lister) -> Choice:
    """The layer asked for, else the only one that can hold the geometry wanted."""
    _check_parts(path, request.notes)
    with reporting(request):
        layers = [(name, holds, dataset) for dataset in _datasets(path) for name, holds in lister(dataset)]
    name, _, dataset = layers[_position([found[:2] for found in layers], request)]
    encoding = codec_name(request.encoding) if request.encoding else None
    if parts := shapefile_parts(path, name):
        encoding = encoding or table_encoding(path, parts, request.notes, request.encoding_flag)
    return Choice(dataset, name, encoding, bool(parts))


def stated_crs(text: str | None, name: str) -> Any:
    """None also for the placeholders that a GeoPackage has in the place of none."""
    crs = parse_crs(text or None, f"The CRS of {name}")
    return None if crs is None or re.fullmatch("(?i)undefined (geographic |cartesian )?SRS", crs.name) else crs


def _position(layers: list[tuple[str, str | None]], request: Request) -> int:
    path, layer, kind = request.name, request.layer, "Polygon" if request.polygons else "Point"
    names = [name for name, _ in layers]
    if not names:
        raise InputError(f"{path} has no layers. Check that the export was complete.")
    if isinstance(layer, int) and 0 <= layer < len(names):
        return layer
    if layer is not None:
        found = [at for at, name in enumerate(names) if name == layer]
        found = found or [at for at, name in enumerate(names) if name.casefold() == str(layer).casefold()]
        if len(found) == 1:
            return found[0]
        fault = "several layers named" if found else "no layer"
        raise InputError(f"{path} has {fault} {layer!r}. Its layers are {listed(names)}.")
    if len(names) == 1:
        return 0
    fitting = [at for at, (_, holds) in enumerate(layers) if re.search(f"{kind}|Unknown|Collection", holds or "")]
    if len(fitting) != 1:
        choices = [names[at] for at in fitting] or names
        raise InputError(
            f"{path} has several layers{'' if fitting else f', none of {kind.lower()}s'}: {listed(choices)}. "
            f"Name one, as in {path}:{choices[0]}"
        )
    request.notes.append(
        f"Of the {len(names)} layers of {path}, {names[fitting[0]]!r} is read: no other has {kind.lower()}s."
    )
    return fitting[0]


def _datasets(path: Path) -> list[str]:
    """GDAL's names for what `path` holds. They are absolute, so that none is taken for an address or a driver."""
    whole, suffix = path.absolute().as_posix(), path.suffix.lower()
    if suffix == ".gz":
        return [f"/vsigzip/{whole}"]
    if suffix != ".zip" or path.is_dir():
        return [whole]
    members = archive_members(path)
    check_unpacked(str(path), sum(members.values()), MAX_UNPACKED_BYTES, "Zip only the layer that is wanted.")
    inside = {found[0] for name in members if (found := re.match(r"(?i).*\.gdb(?=/)", name))}
    inside |= {name for name in members if PurePosixPath(name).suffix.lower() in _DATASETS}
    # A stray .json is more often a description than a layer.
    inside = {name for name in inside if not name.lower().endswith(".json")} or inside
    return [f"/vsizip/{whole}/{name}" for name in sorted(inside)] or [f"/vsizip/{whole}"]


def _check_parts(path: Path, notes: Notes) -> None:
    """A shapefile is several files, and is often passed on without some."""
    if path.suffix.lower() != ".shp" or path.is_dir():
        return
    missing = [end for end in (".shx", ".dbf") if not any(path.with_suffix(e).exists() for e in (end, end.upper()))]
    if ".shx" in missing:
        raise FileError(f"{path} cannot be read without {path.with_suffix('.shx').name}. Copy all its files together.")
    if missing:
        notes.append(f"{path} has no {path.with_suffix('.dbf').name} beside it, and so no attributes.")


@contextmanager
def reporting(request: Request) -> Iterator[None]:
    """Around every call to an engine."""
    name, flag = request.name, request.encoding_flag
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except (TrapgisError, MemoryError):
            raise
        except UnicodeError as error:
            raise EncodingError(
                f"The text of {name} cannot be decoded ({error}). Name its encoding with {flag}."
            ) from None
        except Exception as error:  # the engines' errors have no common base
            if re.search("not recognized as|Failed to open dataset", str(error)):
                raise FileError(f"{name} is not in a known vector format, or is damaged. Export it again.") from None
            raise unreadable(name, error) from None
    for warning in caught:
        if warning.category is RuntimeWarning:  # GDAL's own
            text = str(warning.message)
            if "correctly converted" in text:
                raise EncodingError(
                    f"The text of {name} is not in the encoding stated. Name the right one with {flag}."
                )
            request.notes.once(f"GDAL says of {name}: {text}", re.sub(r"[^A-Za-z]", "", text)[:30])
