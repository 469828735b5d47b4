cimport cython

from trapgis.core.insertion cimport CURVE_NODE, LEAF
from trapgis.core.predicates cimport orient
from trapgis.index.codes cimport EMPTY, FIRST_LIST, UNDECIDED
from trapgis.index.frame cimport CELL, CELL_BITS, Y_OFFSET

cdef extern from *:
    """
    #ifndef __GNUC__
    #define __builtin_prefetch(address)
    #endif
    """
    void prefetch "__builtin_prefetch" (const void* address) noexcept nogil

cdef enum:
    BLOCK = 1024
    LANES = 64


@cython.final
cdef class Search:
    cdef double xmin, ymin, xmax, ymax, strip_origin, strip_scale
    cdef readonly int slabs
    cdef const double[::1] walls, x_origin, x_scale, y_origin, y_scale, x_limit, y_limit, vertices, points
    cdef const long long[::1] node_starts, vertex_starts, chain_starts, point_starts, cell_starts, list_starts
    cdef const int[::1] root, rows, nodes, node_test, vertex_answer, chain_end, chain_answer, cells, strip_slab

    @cython.locals(strip=int, low=int, high=int, middle=int)
    cdef inline int slab_at(self, double x) noexcept nogil
    cdef inline int scale_x(self, int slab, double x) noexcept nogil
    cdef inline int scale_y(self, int slab, double y) noexcept nogil
    cdef inline int widen(self, int slab, int code) noexcept nogil
    @cython.locals(node=Py_ssize_t, vertex=Py_ssize_t, side=int)
    cdef int decide(self, int slab, int link, double x, double y) noexcept nogil
    @cython.locals(row=Py_ssize_t, tail=Py_ssize_t, last=Py_ssize_t, at=Py_ssize_t)
    cdef int side_of_chain(self, int slab, int chain, double x, double y) noexcept nogil
    @cython.locals(point=Py_ssize_t, low=int, high=int, middle=int, link=int)
    cpdef void count_steps(self, const double[::1] x, const double[::1] y, long long[::1] steps)


@cython.final
cdef class Batch:
    cdef Search search
    cdef const double[::1] x, y
    cdef int[::1] codes, slab, hard, queue, slab_place, lane_link, lane_slab, lane_scaled, live
    cdef long long[::1] cell, lane_base
    cdef int size, hard_count

    @cython.locals(block=int)
    cpdef void run(self)
    @cython.locals(i=Py_ssize_t, column=int, row=int, cell=Py_ssize_t, hard=int, code=int, undecided=int)
    cdef void look_up(self, int start, int count) noexcept nogil
    @cython.locals(slab=int)
    cdef void sort_by_slab(self) noexcept nogil
    @cython.locals(live=int, lane=int, slab=int)
    cdef void descend(self, int start, int count) noexcept nogil
    @cython.locals(kept=Py_ssize_t, i=Py_ssize_t, lane=Py_ssize_t, at=Py_ssize_t, link=int, scaled=int)
    cdef int step_all(self, int start, int live) noexcept nogil
