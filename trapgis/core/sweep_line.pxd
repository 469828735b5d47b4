cimport cython

cpdef enum:
    FLOOR = 0
    CEILING = 1


@cython.final
cdef class SweepLine:
    cdef int[::1] below, above, low, high, parent, priority
    cdef int root, used, free
    cdef long long random

    @cython.locals(slot=int)
    cdef int insert_above(self, int lower) noexcept nogil
    cdef void remove(self, int slot) noexcept nogil
    cdef void raise_up(self, int slot) noexcept nogil
    cdef void replace(self, int old, int new) noexcept nogil
