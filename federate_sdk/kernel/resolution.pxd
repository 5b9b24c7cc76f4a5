cimport cython

@cython.final
cdef class Resolution:
    cdef public object _places, _units, _scale, _exact
    cdef public double _per_second

    cpdef seconds(self, ticks)
