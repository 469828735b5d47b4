cimport cython

from trapgis.core.insertion cimport CURVE_NODE, LEAF, History


@cython.final
cdef class Walk:
    cdef History history
    cdef int[::1] node, start, end, length, height
    cdef int waiting, longest
    cdef long long tree_nodes

    cdef void run(self, bint prune)
    @cython.locals(node=int)
    cdef void measure_heights(self) noexcept nogil
    @cython.locals(low_end=int, high_start=int)
    cdef void visit(self, int node, int start, int end, int length) noexcept nogil
    cdef void push(self, int node, int start, int end, int length) noexcept nogil
