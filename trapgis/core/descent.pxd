cimport cython

from trapgis.core.geometry cimport Geometry
from trapgis.core.insertion cimport CURVE_NODE, LEAF, History


@cython.final
cdef class Descent:
    cdef History history
    cdef Geometry geometry
    cdef const int[::1] by_rank
    cdef readonly int[::1] trail

    @cython.locals(i=Py_ssize_t)
    cpdef run(self, const double[::1] x, const double[::1] y, int[::1] nodes, int[::1] steps)
    @cython.locals(node=int, length=int, side=int)
    cpdef int descend(self, double x, double y) except -1
