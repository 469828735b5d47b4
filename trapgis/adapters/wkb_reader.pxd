cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef int POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, COLLECTION, MULTISURFACE, POLYHEDRON, TRIANGLE
cdef int FINE, CUT_SHORT, UNKNOWN, LEFT_OVER, WRONG_MEMBER, TOO_DEEP, CURVED, NO_POLYGON

@cython.final
cdef class WkbReader:
    cdef const uint8_t[::1] data
    cdef const int64_t[::1] starts, ends
    cdef readonly uint8_t[::1] xy, ring_big_endian
    cdef readonly int32_t[::1] ring_sizes, ring_part, part_feature
    cdef readonly int64_t filled, rings, parts, feature, kind
    cdef int64_t at, end, stride
    cdef int deepest
    cdef bint big_endian, skipped

    @cython.locals(problem=int, count=int64_t, feature=int64_t)
    cpdef read(self)
    @cython.locals(problem=int, first_part=int64_t)
    cdef int read_feature(self, int64_t feature) noexcept nogil
    @cython.locals(problem=int, kind=int, count=int64_t)
    cdef int read_geometry(self, int parent, int depth) noexcept nogil
    @cython.locals(code=int64_t, flags=int64_t, thousands=int64_t)
    cdef int read_header(self) noexcept nogil
    cdef bint belongs(self, int kind, int parent) noexcept nogil
    @cython.locals(first_ring=int64_t, size=int64_t)
    cdef int read_polygon(self, int64_t rings) noexcept nogil
    @cython.locals(_=int64_t)
    cdef void copy_ring(self, int64_t size) noexcept nogil
    cdef void copy(self, int64_t size) noexcept nogil
    cdef int skip_point(self) noexcept nogil
    @cython.locals(high=int64_t, low=int64_t)
    cdef int read_is_nan(self) noexcept nogil
    cdef int skip_vertices(self, int64_t count) noexcept nogil
    @cython.locals(at=int64_t, a=int64_t, b=int64_t, c=int64_t, d=int64_t, value=int64_t)
    cdef int64_t word(self) noexcept nogil
