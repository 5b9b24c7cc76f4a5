cimport cython

@cython.final
cdef class Outbox:
    cdef public list messages, withheld, _unflushed
    cdef public bint congested, interrupted
    cdef public object host, backlog, unread_answers, modules, _grown, _parked
    cdef public set awaited
    cdef public long long withheld_bytes, _callbacks

    cpdef send(self, message)
