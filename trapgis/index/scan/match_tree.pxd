cimport cython

from trapgis.index.codes cimport EMPTY, FIRST_LIST, UNDECIDED

cpdef enum:
    INSIDE = 1
    ON_RING = 2
    PARENT = 4
    ENTRY = 5
    DEPTH = 6
    CODE = 7
    NODE_WORDS = 8
    MOST_WORDS = 67108864
    MOST_LIST_WORDS = 1073741824


@cython.final
cdef class MatchTree:
    cdef int[::1] words
    cdef Py_ssize_t size, list_words, first_new, feature
    cdef bint is_full, has_lists

    cdef void clear(self) noexcept nogil
    cdef void begin_part(self, int feature) noexcept nogil
    @cython.locals(entry=int, depth=int, following=int)
    cdef int branch(self, Py_ssize_t node, int state) noexcept nogil
    @cython.locals(node=Py_ssize_t)
    cdef inline int add(self, int parent, int entry, int depth) noexcept nogil
    @cython.locals(larger="int[::1]")
    cdef bint grow(self) noexcept with gil
    cdef void reserve(self, Py_ssize_t node) noexcept nogil
    @cython.locals(i=Py_ssize_t, node=Py_ssize_t, at=Py_ssize_t, depth=Py_ssize_t, place=Py_ssize_t)
    cdef void write_lists(self, int[::1] lists) noexcept nogil
