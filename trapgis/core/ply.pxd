cimport cython

from trapgis.core.insertion cimport History


@cython.final
cdef class Coverage:
    cdef int levels, leaves
    cdef int[::1] count, peak

    @cython.locals(greatest=int, event=Py_ssize_t, node=int)
    cdef int sweep(self, const int[::1] left, const int[::1] right, const signed char[::1] change) except -1
    @cython.locals(level=int)
    cdef void cover(self, int start, int stop, int change) noexcept nogil
    cdef void push(self, int node) noexcept nogil
    cdef void add(self, int node, int count, int peak) noexcept nogil
