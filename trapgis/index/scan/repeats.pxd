cimport cython

cdef enum:
    SLOTS = 8192
    SAMPLE = 256
    FEW_REPEATS = 8


@cython.final
cdef class Repeats:
    cdef double[::1] xy
    cdef const int[::1] words
    cdef int[::1] last, kept_as
    cdef Py_ssize_t count, kept

    @cython.locals(point=Py_ssize_t)
    cpdef Py_ssize_t drop(self, Py_ssize_t count)
    @cython.locals(point=Py_ssize_t)
    cpdef restore(self, int[::1] codes)
    @cython.locals(stride=Py_ssize_t, repeats=Py_ssize_t, i=Py_ssize_t, slot=Py_ssize_t)
    cdef bint are_many(self) noexcept nogil
    @cython.locals(slot=Py_ssize_t)
    cdef inline void keep_if_new(self, Py_ssize_t point) noexcept nogil
    @cython.locals(x=double, y=double)
    cdef inline bint is_repeat(self, Py_ssize_t point, Py_ssize_t other, Py_ssize_t before) noexcept nogil
    @cython.locals(word=Py_ssize_t, mixed="long long")
    cdef inline Py_ssize_t slot_of(self, Py_ssize_t point) noexcept nogil
