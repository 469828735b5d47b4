cimport cython

from trapgis.core.geometry cimport Geometry
from trapgis.core.sweep_line cimport CEILING, FLOOR, SweepLine


@cython.final
cdef class Ranking:
    cdef Geometry geometry
    cdef SweepLine line
    cdef int vertices, curves
    cdef int[::1] starting, ending, curve_in, slot_of, following, joined
    cdef long long[::1] first_starting, first_ending

    @cython.locals(vertex=int)
    cdef void sweep(self) except *
    @cython.locals(i="long long", lower=int, upper=int, gap=int, slot=int, highest=int)
    cdef void pass_vertex(self, int vertex) except *
    @cython.locals(lower=int, slot=int, side=int)
    cdef int insert(self, int curve) except -1
    cdef void check_above(self, int slot) except *
    cdef void join(self, int gap, int other) noexcept
    cdef int face_of(self, int gap) noexcept
    @cython.locals(number="int[::1]", faces=int, curve=int, place=int)
    cdef void read_out(self, int[::1] by_rank, int[::1] face_above) except *
