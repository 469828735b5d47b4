cimport cython

from trapgis.kernel.hints cimport prefetch

ctypedef size_t* Words
ctypedef size_t (*Start)() noexcept nogil
ctypedef void (*Finish)(size_t) noexcept nogil
ctypedef int (*Count)(size_t, size_t) noexcept nogil
ctypedef size_t (*Get)(size_t, size_t) noexcept nogil
ctypedef size_t (*GetNth)(size_t, size_t, int) noexcept nogil
ctypedef int (*GetSize)(size_t, size_t, size_t) noexcept nogil
ctypedef int (*Copy)(size_t, size_t, size_t, int, int) noexcept nogil

cdef enum:
    AHEAD = 8


@cython.final
cdef class RingReader:
    cdef object shapes, functions
    cdef size_t objects, polygon, multipolygon, none, context, told_size_at
    cdef Py_ssize_t size, word_bytes, type_word, geometry_word
    cdef readonly Py_ssize_t parts, rings, vertices
    cdef bint is_sound
    cdef size_t[::1] sequence
    cdef int[::1] ring_size, first_ring, part_shape, told_size
    cdef Start start
    cdef Finish finish
    cdef Count count_members, count_holes
    cdef Get get_shell, get_sequence
    cdef GetNth get_member, get_hole
    cdef GetSize get_size
    cdef Copy copy_sequence

    cdef size_t address_of(self, name) except? 0
    cpdef bint measure(self)
    @cython.locals(shape=Py_ssize_t)
    cdef void measure_within(self, Py_ssize_t room)
    cdef inline size_t object_at(self, Py_ssize_t shape) noexcept nogil
    @cython.locals(held=size_t, kind=size_t, geometry=size_t, member=int)
    cdef inline void add_shape(self, Py_ssize_t shape) noexcept nogil
    @cython.locals(first=Py_ssize_t, shell=size_t, hole=int)
    cdef inline void add_polygon(self, Py_ssize_t shape, size_t polygon) noexcept nogil
    @cython.locals(sequence=size_t)
    cdef inline void add_ring(self, size_t ring) noexcept nogil
    @cython.locals(
        ring_starts="long long[::1]", part_starts="long long[::1]", part_feature="int[::1]", xy=size_t, i=Py_ssize_t
    )
    cpdef void copy(self, whole, Py_ssize_t vertex, Py_ssize_t ring, Py_ssize_t part, Py_ssize_t feature)
