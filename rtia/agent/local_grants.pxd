cimport cython

@cython.final
cdef class GrantWindow:
    cdef public object _sure, _limit, _messages

    cpdef grant(self, request, until, now, sent, mailbox)
