cimport cython

@cython.final
cdef class Stream:
    cdef public long long sent, taken, _confirmed, _written, _sent_at_beat, _reported, _held_bytes
    cdef public object _user, _write, _in_flight, _unwritten, _held
    cdef public bint _holding

    @cython.locals(size=Py_ssize_t)
    cpdef send(self, bytes data)
    cpdef receive(self, bytes data)
    cpdef _take(self, bytes data)
