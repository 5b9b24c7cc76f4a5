cimport cython

@cython.final
cdef class FrameReader:
    cdef public Py_ssize_t limit
    cdef public bytearray _partial

    cpdef list feed(self, data)

cpdef bytes frame(list messages)
cpdef list unframe(data)
cpdef list unframe_untrusted(data)
