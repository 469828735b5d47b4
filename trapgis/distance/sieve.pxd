cimport cython

cdef enum:
    MIDDLE = 536870912
    MOST_PROBES = 256


@cython.final
cdef class Sieve:
    cdef const double[::1] x, y
    cdef unsigned char[::1] bits
    cdef double x_origin, y_origin, x_scale, y_scale
    cdef long long mask

    @cython.locals(point=Py_ssize_t, bit="long long")
    cdef void fill(self) noexcept nogil
    cdef inline long long column_of(self, double x) noexcept nogil
    cdef inline long long row_of(self, double y) noexcept nogil
    cdef inline long long bit_of(self, long long column, long long row) noexcept nogil
    @cython.locals(box=Py_ssize_t)
    cpdef void keep(self, const double[::1] boxes, unsigned char[::1] kept)
    @cython.locals(
        first="long long", last="long long", low="long long", high="long long", column="long long", row="long long",
        bit="long long", found=int, point=Py_ssize_t,
    )
    cdef bint may_hold(self, double left, double bottom, double right, double top) noexcept nogil
