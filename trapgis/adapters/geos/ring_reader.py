"""The kernel that reads rings through GEOS's C interface. Pointers are plain integers here."""

import ctypes

import numpy as np
import shapely
from numpy.typing import NDArray

from trapgis.adapters.geos.library import Library
from trapgis.index.rings import Rings
from trapgis.kernel.arrays import View, ints, view

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from trapgis.kernel.hints import prefetch

    WORD, INT = ctypes.c_size_t, ctypes.c_int
    Words = (WORD * 64).from_address
    Start, Finish = ctypes.CFUNCTYPE(WORD), ctypes.CFUNCTYPE(None, WORD)
    Count, Get = ctypes.CFUNCTYPE(INT, WORD, WORD), ctypes.CFUNCTYPE(WORD, WORD, WORD)
    GetNth = ctypes.CFUNCTYPE(WORD, WORD, WORD, INT)
    GetSize, Copy = ctypes.CFUNCTYPE(INT, WORD, WORD, WORD), ctypes.CFUNCTYPE(INT, WORD, WORD, WORD, INT, INT)
    AHEAD = 8  # shapes or rings that are on their way into the cache


class RingReader:
    """First `measure` some shapes, then `copy` their `parts`, `rings` and `vertices`. Empty ones are left out."""

    def __init__(self, library: Library, shapes: NDArray[np.object_]) -> None:
        self.shapes = shapes.copy()  # keeps them alive, whatever other threads do to the caller's array
        self.objects, self.size, self.word_bytes = self.shapes.ctypes.data, len(shapes), shapes.itemsize
        self.type_word, self.geometry_word = library.type_word, library.geometry_word
        self.polygon, self.multipolygon, self.none = id(shapely.Polygon), id(shapely.MultiPolygon), id(None)
        self.functions = library.functions
        self.start = cython.cast(Start, self.address_of("GEOS_init_r"))
        self.finish = cython.cast(Finish, self.address_of("GEOS_finish_r"))
        self.count_members = cython.cast(Count, self.address_of("GEOSGetNumGeometries_r"))
        self.get_member = cython.cast(GetNth, self.address_of("GEOSGetGeometryN_r"))
        self.get_shell = cython.cast(Get, self.address_of("GEOSGetExteriorRing_r"))
        self.count_holes = cython.cast(Count, self.address_of("GEOSGetNumInteriorRings_r"))
        self.get_hole = cython.cast(GetNth, self.address_of("GEOSGetInteriorRingN_r"))
        self.get_sequence = cython.cast(Get, self.address_of("GEOSGeom_getCoordSeq_r"))
        self.get_size = cython.cast(GetSize, self.address_of("GEOSCoordSeq_getSize_r"))
        self.copy_sequence = cython.cast(Copy, self.address_of("GEOSCoordSeq_copyToBuffer_r"))
        self.told_size = ints(1)  # where GEOS writes a size
        self.told_size_at = np.asarray(self.told_size).ctypes.data

    def address_of(self, name: str) -> int:
        return self.functions[name]

    def measure(self) -> bool:
        """False if one of the shapes is not a polygon, a multipolygon or None."""
        self.measure_within(self.size + self.size // 4 + 1024)
        if self.rings > len(self.sequence):
            self.measure_within(self.rings)
        return self.is_sound

    def measure_within(self, room: int) -> None:
        """Count every ring, and note as many as there is room for."""
        self.sequence, self.ring_size = view(np.empty(room, np.uintp)), ints(room)
        self.first_ring, self.part_shape = ints(room), ints(room)
        self.parts = self.rings = self.vertices = 0
        self.context, self.is_sound = self.start(), True
        with cython.nogil:
            for shape in range(self.size):
                prefetch(cython.cast(Words, self.object_at(min(shape + AHEAD, self.size - 1))))
                self.add_shape(shape)
        self.finish(self.context)

    def object_at(self, shape: int) -> int:
        return cython.cast(Words, self.objects + shape * self.word_bytes)[0]  # type: ignore[no-any-return]

    def add_shape(self, shape: int) -> None:
        held = self.object_at(shape)
        kind = cython.cast(Words, held)[self.type_word]
        if kind == self.polygon:
            self.add_polygon(shape, cython.cast(Words, held)[self.geometry_word])
        elif kind == self.multipolygon:
            geometry = cython.cast(Words, held)[self.geometry_word]
            for member in range(self.count_members(self.context, geometry)):
                self.add_polygon(shape, self.get_member(self.context, geometry, member))
        elif held != self.none:
            self.is_sound = False

    def add_polygon(self, shape: int, polygon: int) -> None:
        first, shell = self.rings, self.get_shell(self.context, polygon)
        if not shell:
            self.is_sound = False
            return
        self.add_ring(shell)
        for hole in range(self.count_holes(self.context, polygon)):
            self.add_ring(self.get_hole(self.context, polygon, hole))
        if self.parts < len(self.first_ring):
            self.first_ring[self.parts], self.part_shape[self.parts] = first, shape
        self.parts += self.rings > first

    def add_ring(self, ring: int) -> None:
        sequence = self.get_sequence(self.context, ring)
        self.get_size(self.context, sequence, self.told_size_at)
        if self.rings < len(self.sequence):
            self.sequence[self.rings], self.ring_size[self.rings] = sequence, self.told_size[0]
        self.rings += self.told_size[0] > 0
        self.vertices += self.told_size[0]

    def copy(self, whole: Rings, vertex: int, ring: int, part: int, feature: int) -> None:
        """Fill in the layer's arrays from these places on."""
        ring_starts: View = view(whole.ring_starts)
        part_starts: View = view(whole.part_starts)
        part_feature: View = view(whole.part_feature)
        xy, self.context = whole.xy.ctypes.data, self.start()
        with cython.nogil:
            for i in range(self.parts):
                part_starts[part + i], part_feature[part + i] = ring + self.first_ring[i], feature + self.part_shape[i]
            for i in range(self.rings):
                prefetch(cython.cast(Words, self.sequence[min(i + AHEAD, self.rings - 1)]))
                self.copy_sequence(self.context, self.sequence[i], xy + 16 * vertex, 0, 0)
                ring_starts[ring + i] = vertex
                vertex += self.ring_size[i]
        self.finish(self.context)
        self.shapes = np.empty(0, object)  # letting go takes time, in which the other threads can copy
