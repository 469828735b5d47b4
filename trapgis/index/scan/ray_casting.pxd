cimport cython
from libc.math cimport sqrt

from trapgis.core.exact.predicates cimport orient
from trapgis.index.scan.match_tree cimport CODE, INSIDE, NODE_WORDS, ON_RING, MatchTree
from trapgis.index.scan.point_grid cimport STRETCH, PointGrid
from trapgis.kernel.hints cimport prefetch

cdef enum:
    FLIP = 4
    NOWHERE = 2147483647
    AHEAD = 8
    SAMPLED_EDGES = 256
    TESTS_PER_COLUMN = 8
    SPARSE = 8
    MOST_BOXED = 512


@cython.final
cdef class Caster:
    cdef PointGrid grid
    cdef MatchTree tree
    cdef const double[::1] xy
    cdef const long long[::1] run_start
    cdef const int[::1] run_size, origins, stop
    cdef int[::1] mark, low, high
    cdef readonly long long tests
    cdef Py_ssize_t vertices, first_column, last_column, above_tail, above_head
    cdef double allowance, ax, ay, bx, by

    cpdef void take_runs(
        self, const double[::1] xy, const long long[::1] run_start, const int[::1] run_size, const int[::1] origins
    )
    @cython.locals(place=Py_ssize_t, run=Py_ssize_t)
    cpdef bint cast(self, const double[::1] points, const double[::1] box, double allowance)
    @cython.locals(i=Py_ssize_t, lists="int[::1]")
    cpdef object write(self, int[::1] codes)
    @cython.locals(place=Py_ssize_t, column=Py_ssize_t)
    cdef void clear(self) noexcept nogil
    cdef inline bint is_going(self) noexcept nogil
    @cython.locals(run=Py_ssize_t, ahead=Py_ssize_t, at=Py_ssize_t, width=double, height=double)
    cdef double best_columns(self) noexcept nogil
    @cython.locals(stop=Py_ssize_t, runs=Py_ssize_t, run=Py_ssize_t, ahead=Py_ssize_t, column=Py_ssize_t)
    cdef Py_ssize_t cast_part(self, Py_ssize_t first) noexcept nogil
    @cython.locals(run=Py_ssize_t)
    cdef bint may_hold_points(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    @cython.locals(last=Py_ssize_t, edges=Py_ssize_t)
    cdef inline void cast_run(self, Py_ssize_t first, Py_ssize_t size) noexcept nogil
    cdef inline bint is_clear(self, Py_ssize_t first) noexcept nogil
    @cython.locals(
        i=Py_ssize_t, back=Py_ssize_t, tail=Py_ssize_t, head=Py_ssize_t, column=Py_ssize_t, tail_row=Py_ssize_t,
        head_row=Py_ssize_t, cell=Py_ssize_t, start=Py_ssize_t, stop=Py_ssize_t,
    )
    cdef void cast_stretch(self, Py_ssize_t first, Py_ssize_t edges) noexcept nogil
    cdef inline void aim(self, Py_ssize_t tail, Py_ssize_t head) noexcept nogil
    @cython.locals(
        lowest=Py_ssize_t, highest=Py_ssize_t, column=Py_ssize_t, cell=Py_ssize_t, bottom=Py_ssize_t, top=Py_ssize_t,
        stop=Py_ssize_t, size=double, slope=double, margin=double, enters=double, leaves=double, is_steep=bint,
    )
    cdef void cast_across(self, Py_ssize_t left, Py_ssize_t right, Py_ssize_t tail_row, Py_ssize_t head_row) noexcept nogil
    cdef inline double height_at(self, double x, double slope) noexcept nogil
    @cython.locals(place=Py_ssize_t, above=int, flips=int, left=double, right=double)
    cdef inline void test_points(self, Py_ssize_t column, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
    @cython.locals(side=int)
    cdef bint is_exactly_above(self, Py_ssize_t place, double x, double y) noexcept nogil
    @cython.locals(
        start=Py_ssize_t, stop=Py_ssize_t, place=Py_ssize_t, first_new=int, inside=int, misses=int, mark=int, node=int,
        state=int, following=int,
    )
    cdef inline void settle(self, Py_ssize_t column) noexcept nogil
