"""The C interface of the very GEOS that shapely has loaded, and where a shapely object keeps its GEOS geometry."""

import ctypes
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import shapely

FUNCTIONS = (
    "GEOS_init_r",
    "GEOS_finish_r",
    "GEOSGetNumGeometries_r",
    "GEOSGetGeometryN_r",
    "GEOSGetExteriorRing_r",
    "GEOSGetNumInteriorRings_r",
    "GEOSGetInteriorRingN_r",
    "GEOSGeom_getCoordSeq_r",
    "GEOSCoordSeq_getSize_r",
    "GEOSCoordSeq_copyToBuffer_r",  # since GEOS 3.10
)


class Library(NamedTuple):
    functions: dict[str, int]  # their addresses
    type_word: int  # which word of a shapely object points to its class
    geometry_word: int  # and which to its GEOS geometry


@cache
def library() -> Library | None:
    """None unless all is as expected. The words are looked up in a real object, so no layout is taken on trust."""
    if sys.implementation.name != "cpython":
        return None
    probe = shapely.Polygon()
    count = type(probe).__basicsize__ // ctypes.sizeof(ctypes.c_size_t)
    words = list((ctypes.c_size_t * count).from_address(id(probe)))
    try:
        geos = _loaded()
        geos.GEOSversion.restype = ctypes.c_char_p
        if geos.GEOSversion().decode() != shapely.geos_capi_version_string:
            return None
        functions = {name: ctypes.cast(geos[name], ctypes.c_void_p).value or 0 for name in FUNCTIONS}
        return Library(functions, words.index(id(shapely.Polygon)), words.index(probe._geom))
    except (AttributeError, OSError, ValueError):
        return None


def _loaded() -> ctypes.CDLL:
    """Other packages bring their own GEOS, which must not be given shapely's geometries."""
    if sys.platform == "win32":
        # A wheel has its own copy, under a name of its own. Otherwise a process has only one of the plain name.
        bundled = [path.name for path in Path(shapely.__file__).parents[1].glob("shapely.libs/geos_c*.dll")]
        handle_of = ctypes.WinDLL("kernel32").GetModuleHandleW
        handle_of.restype = ctypes.c_void_p
        (handle,) = filter(None, map(handle_of, bundled or ["geos_c.dll"]))
        return ctypes.CDLL("geos_c", handle=handle)
    return ctypes.CDLL(shapely.lib.__file__)  # a name is also sought in the libraries that this one links to
