cimport cython

from trapgis.index.codes cimport EMPTY, UNDECIDED
from trapgis.index.frame cimport CELL, CELL_BITS, Frame, clamp
from trapgis.index.packing cimport Ranked


@cython.final
cdef class Grid:
    cdef Ranked ranked
    cdef Frame frame
    cdef int[::1] cells
    cdef unsigned char[::1] touched

    @cython.locals(answer=int, cell=int, chain=int)
    cpdef fill(self)
    cdef int column_of(self, double x) noexcept nogil
    @cython.locals(
        change=int, column=int, first=Py_ssize_t, last=Py_ssize_t, head=Py_ssize_t, row=int, next_row=int, reached=int
    )
    cdef void mark_chain(self, int chain) noexcept nogil
    @cython.locals(measurable=bint, per_unit=double, enters=double, leaves=double, column=int, bottom=int)
    cdef void mark_slanting(self, Py_ssize_t head, int first_column, int last_column, int change) noexcept nogil
    @cython.locals(start=int, row=int)
    cdef void mark(self, int column, int bottom, int top) noexcept nogil
