cimport cython

cpdef enum:
    EMPTY = -1
    UNDECIDED = -2
    FIRST_LIST = -3


@cython.final
cdef class ListPool:
    cdef readonly int[::1] lists
    cdef int[::1] link, bucket
    cdef readonly int size
    cdef int room, mask
    cdef bint full

    @cython.locals(mixed="long long", start=int, i=int)
    cdef int encode(self, int[::1] items, int count) noexcept nogil
    cdef bint holds(self, int start, int[::1] items, int count) noexcept nogil
