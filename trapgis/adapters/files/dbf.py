"""The encoding of a shapefile's table, where the file does not state it or states it as old software did."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO

from trapgis.adapters.files.paths import archive_members, unreadable
from trapgis.adapters.files.source import Notes
from trapgis.adapters.files.text import Decoder, EncodingError, Undecodable

_CODE_PAGE_BYTE = 29
# None, and "the system's", which GDAL takes for Latin-1 though Windows-1252 and UTF-8 are both written under it.
_UNSTATED = (0, 0x57)


def shapefile_parts(path: Path, layer: str) -> dict[str, str]:
    """The files of a shapefile by their suffix: paths, or names within the archive. Empty for other formats."""
    if _is_zip(path):
        names = list(archive_members(path))
    elif path.is_dir() or path.suffix.lower() in (".shp", ".shx", ".dbf"):
        names = [file.as_posix() for file in (path if path.is_dir() else path.parent).iterdir()]
    else:
        return {}
    parts = {PurePosixPath(name).suffix.lower(): name for name in names if PurePosixPath(name).stem == layer}
    return parts if ".shp" in parts or ".dbf" in parts else {}


def table_encoding(path: Path, parts: dict[str, str], notes: Notes, flag: str) -> str | None:
    """None if GDAL can go by what the shapefile states."""
    if ".dbf" not in parts or ".cpg" in parts:
        return None
    try:
        with ExitStack() as stack:
            archive = stack.enter_context(zipfile.ZipFile(path)) if _is_zip(path) else None
            table = stack.enter_context(archive.open(parts[".dbf"]) if archive else open(parts[".dbf"], "rb"))
            header = table.read(32)
            if len(header) < 32 or header[_CODE_PAGE_BYTE] not in _UNSTATED:
                return None
            decoder = Decoder(None)
            for piece in _text(table, header):
                decoder.decode(piece)
                if decoder.encoding:
                    break
    except Undecodable as error:
        raise EncodingError(
            f"The table of {path} states no encoding, and {error}. Name it with {flag}, such as cp1250, cp1251 or "
            "shift_jis, or in a .cpg file beside the .dbf."
        ) from None
    except (OSError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise unreadable(str(path), error) from None
    if decoder.guess:
        notes.append(
            f"The table of {path} states no encoding and is read as {decoder.encoding}, which gives "
            f"{decoder.guess!r}. If that is wrong, use {flag}."
        )
    return decoder.encoding or "utf-8"


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() in (".zip", ".shz") and path.is_file()


def _text(table: IO[bytes], header: bytes) -> Iterator[bytes]:
    """The fields' names and the records. The rest of the header is binary."""
    fields = table.read(max(int.from_bytes(header[8:10], "little") - 32, 0))
    names = b" ".join(fields[at : at + 11].partition(b"\0")[0] for at in range(0, len(fields) - 31, 32))
    yield names + b" " + table.read(1 << 20)
    yield from iter(lambda: table.read(1 << 20), b"")
    yield b""
