cimport cython
from libc.math cimport INFINITY

cdef enum:
    STEP_BITS = 16
    STEPS = 65536
    MOST_BINS = 4096
    SPARE_CELLS = 65536
    FEW_STEPS = 64

cpdef enum:
    STRETCH = 16


@cython.final
cdef class Axis:
    cdef int[::1] below, first_cell
    cdef Py_ssize_t bins
    cdef double origin, scale, limit, zero

    @cython.locals(i=Py_ssize_t, count=Py_ssize_t, stride=Py_ssize_t)
    cdef void fit(self, const double[::1] xy, Py_ssize_t first, double low, double high) noexcept nogil
    @cython.locals(i=Py_ssize_t, share=double)
    cdef void divide(self, Py_ssize_t cells) noexcept nogil
    cdef inline Py_ssize_t step_of(self, double value) noexcept nogil
    @cython.locals(step=Py_ssize_t, low=Py_ssize_t, high=Py_ssize_t)
    cdef double share_below(self, double value) noexcept nogil
    @cython.locals(step=Py_ssize_t, low="long long", high="long long")
    cdef inline Py_ssize_t cell_of(self, double value) noexcept nogil


@cython.final
cdef class PointGrid:
    cdef Axis across, up
    cdef const double[::1] layer
    cdef double[::1] xy, west, east
    cdef int[::1] place, start, column, row
    cdef Py_ssize_t most_columns, room, count, size, columns, height
    cdef double xmin, xmax, left, bottom, right, top

    @cython.locals(point=Py_ssize_t, x=double, y=double, xmin=double, ymin=double, xmax=double, ymax=double)
    cdef void measure(self, const double[::1] xy, const double[::1] box) noexcept nogil
    @cython.locals(cells=Py_ssize_t, cell=Py_ssize_t, column=Py_ssize_t, i=Py_ssize_t, place=Py_ssize_t, end=int)
    cdef void pack(self, const double[::1] xy, double columns, Py_ssize_t vertices) noexcept nogil
    cdef inline Py_ssize_t column_of(self, double x) noexcept nogil
    @cython.locals(i=Py_ssize_t)
    cdef void find_cells(self, Py_ssize_t first, Py_ssize_t edges) noexcept nogil
    @cython.locals(vertex=Py_ssize_t, left=double, bottom=double, right=double, top=double)
    cdef void enclose(self, Py_ssize_t first, Py_ssize_t vertices, bint afresh) noexcept nogil
    @cython.locals(column=Py_ssize_t, low=Py_ssize_t, high=Py_ssize_t)
    cdef bint is_box_clear(self) noexcept nogil
    @cython.locals(
        column=Py_ssize_t, low=Py_ssize_t, high=Py_ssize_t, steps=Py_ssize_t, start=Py_ssize_t, stop=Py_ssize_t,
        place=Py_ssize_t,
    )
    cdef bint may_box_hold_points(self) noexcept nogil
