cimport cython

@cython.final
cdef class Copy:
    cdef public object subject, values, time, extra
    cdef public long order
    cdef public bytes encoded

@cython.final
cdef class RoutedMessage:
    cdef public long kind, order
    cdef public object sender, origin, number, values, tag, time, serial, instance
    cdef public object interaction_class, matches, bundle
    cdef public dict copies
    cdef public bint best_effort
    cdef public long long weight, count

    cpdef bytes encode(self, Copy copy)
