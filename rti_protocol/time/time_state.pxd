cimport cython

@cython.final
cdef class TimeState:
    cdef public object name, type, _class, time, regulation, constraint, request, requested
    cdef public object lookahead, target, _first_lookahead
    cdef public bint asynchronous
    cdef public tuple floor, earliest

    cpdef tuple bound_from(self, time, level)
    cpdef check_stamp(self, value)
    cpdef begin_advance(self, request, value)
    cpdef finish_advance(self, time)
