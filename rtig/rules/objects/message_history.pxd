cimport cython

from rtig.rules.state.message cimport RoutedMessage

@cython.final
cdef class MessageHistory:
    cdef public object _limits, _members, sweeps, reclaimed
    cdef public dict _posts
    cdef public long long _weight, _sweep_at
    cdef public bint heavy

    cpdef add(self, RoutedMessage message)
