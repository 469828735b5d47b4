cimport cython

from trapgis.core.insertion cimport LEAF
from trapgis.index.build.face_grid cimport COUNT_BITS, FIRST_END, FIRST_NEAR, LAST_NEAR, MOST_NEAR, SECOND_END
from trapgis.index.codes cimport EMPTY, FIRST_LIST, UNDECIDED
from trapgis.index.scaling cimport CELL_BITS, Y_OFFSET
from trapgis.index.search.cover_search cimport CoverSearch
from trapgis.index.search.dag_search cimport DagSearch
from trapgis.index.search.found cimport Found
from trapgis.index.search.tables cimport (
    CELLS, COVER, END, FIELDS, LISTS, NEAR, PLACES, POINTS, RANGES, VERTICES, X_LIMIT, X_ORIGIN, X_SCALE, Y_LIMIT,
    Y_ORIGIN, Y_SCALE, Tables,
)
from trapgis.kernel.hints cimport prefetch

cdef enum:
    BLOCK = 512
    SHORT_LIST = 3


@cython.final
cdef class Search:
    cdef Tables tables
    cdef readonly Found found
    cdef readonly DagSearch dag
    cdef CoverSearch cover
    cdef const double[::1] x, y, doubles
    cdef const int[::1] words, stop
    cdef int[::1] codes, slab, live, later, later_slab, queue_code, slab_end, link, scaled, unsure
    cdef long long[::1] place
    cdef double[::1] queue_xy
    cdef readonly Py_ssize_t later_count
    cdef double zero

    @cython.locals(code=int)
    cpdef int first_at(self, double x, double y)
    @cython.locals(i=Py_ssize_t)
    cpdef object one_by_one(self, const double[::1] x, const double[::1] y, int[::1] codes, bint only_first)
    @cython.locals(i=Py_ssize_t)
    cpdef void mark_slabs(self, const double[::1] x, unsigned char[::1] wanted)
    @cython.locals(slab=int, code=int)
    cdef int code(self, double x, double y) noexcept nogil
    @cython.locals(size=Py_ssize_t, block=Py_ssize_t, start=Py_ssize_t, count=Py_ssize_t, slab=int, i=Py_ssize_t)
    cpdef object run(self, const double[::1] x, const double[::1] y, int[::1] codes, bint only_first, const int[::1] stop)
    @cython.locals(strip=Py_ssize_t, low=Py_ssize_t, high=Py_ssize_t, middle=Py_ssize_t)
    cdef inline Py_ssize_t slab_at(self, double x) noexcept nogil
    @cython.locals(at=Py_ssize_t)
    cdef inline Py_ssize_t scale_x(self, Py_ssize_t slab, double x) noexcept nogil
    @cython.locals(at=Py_ssize_t)
    cdef inline Py_ssize_t scale_y(self, Py_ssize_t slab, double y) noexcept nogil
    @cython.locals(column=Py_ssize_t, row=Py_ssize_t, start=Py_ssize_t)
    cdef inline Py_ssize_t cell_at(self, Py_ssize_t slab, double x, double y) noexcept nogil
    @cython.locals(i=Py_ssize_t, x=double, slab=Py_ssize_t)
    cdef void find_cells(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    @cython.locals(i=Py_ssize_t, live=Py_ssize_t, cell=int)
    cdef Py_ssize_t read_cells(self, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    @cython.locals(short=Py_ssize_t, k=Py_ssize_t, i=Py_ssize_t, cell=int, code=int)
    cdef void settle(self, Py_ssize_t start, Py_ssize_t live) noexcept nogil
    @cython.locals(start=Py_ssize_t)
    cdef inline Py_ssize_t list_at(self, int slab, int cell) noexcept nogil
    @cython.locals(at=Py_ssize_t)
    cdef inline void fetch_first_edge(self, int slab, int cell) noexcept nogil
    @cython.locals(code=int, k=Py_ssize_t, at=Py_ssize_t, points=Py_ssize_t, left=double, right=double, ends=int)
    cdef inline int test_list(self, int slab, int cell, double x, double y) noexcept nogil
    cdef inline int answer(self, int slab, int code) noexcept nogil
    cdef inline bint has(self, int slab, int section, int following) noexcept nogil
    cdef inline void put_off(self, Py_ssize_t point, int slab) noexcept nogil
    @cython.locals(slab=int, place=Py_ssize_t, i=Py_ssize_t)
    cdef void sort_by_slab(self) noexcept nogil
    @cython.locals(at=Py_ssize_t)
    cdef void finish(self, int slab, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    @cython.locals(live=Py_ssize_t, lane=Py_ssize_t, code=int)
    cdef void finish_faces(self, int slab, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    @cython.locals(lane=Py_ssize_t, unsure=Py_ssize_t, i=Py_ssize_t)
    cdef void descend(self, int slab, Py_ssize_t start, Py_ssize_t live) noexcept nogil
    @cython.locals(
        nodes=Py_ssize_t, ranges=Py_ssize_t, unsure=Py_ssize_t, kept=Py_ssize_t, i=Py_ssize_t, lane=Py_ssize_t,
        node=Py_ssize_t, link=Py_ssize_t, high=Py_ssize_t,
    )
    cdef Py_ssize_t step_while_sure(self, int slab, Py_ssize_t live) noexcept nogil
