cimport cython

from trapgis.index.codes cimport EMPTY, FIRST_LIST
from trapgis.kernel.hints cimport prefetch

cdef enum:
    HAND = 65536
    STRIPS = 16384


@cython.final
cdef class Dealer:
    cdef const double[::1] x, y, walls
    cdef const int[::1] strip_slab
    cdef double[::1] xy
    cdef int[::1] first, codes
    cdef unsigned short[::1] place
    cdef readonly Py_ssize_t slabs, width, hands
    cdef double origin, scale, zero, limit

    @cython.locals(
        start=Py_ssize_t, stop=Py_ssize_t, row=Py_ssize_t, point=Py_ssize_t, slab=Py_ssize_t, place=Py_ssize_t, end=int
    )
    cpdef void deal(self, Py_ssize_t hand)
    @cython.locals(strip=Py_ssize_t, slab=Py_ssize_t)
    cdef inline Py_ssize_t slab_of(self, double x, double y) noexcept nogil
    @cython.locals(size=Py_ssize_t, hand=Py_ssize_t, ahead=Py_ssize_t, start=Py_ssize_t, stop=Py_ssize_t, i=Py_ssize_t)
    cpdef void collect(self, Py_ssize_t slab, double[::1] xy)
    @cython.locals(size=Py_ssize_t, hand=Py_ssize_t, start=Py_ssize_t, stop=Py_ssize_t, i=Py_ssize_t)
    cpdef void give_back(self, Py_ssize_t slab, const int[::1] codes)
    @cython.locals(
        start=Py_ssize_t, stop=Py_ssize_t, row=Py_ssize_t, slab=Py_ssize_t, place=Py_ssize_t, point=Py_ssize_t,
        shift=int, dealt="int[::1]",
    )
    cpdef void restore(self, Py_ssize_t hand, const int[::1] first_word)
