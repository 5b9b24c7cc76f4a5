cimport cython

from rtia.agent.membership cimport Membership

@cython.final
cdef class Bundle:
    cdef public Membership _member
    cdef public object _stamp, _last_serial
    cdef public tuple _stamp_types
    cdef public Py_ssize_t _room
    cdef public list _attributes, _instances, _values

    @cython.locals(member=Membership, room=Py_ssize_t, owned=dict, names=list)
    cpdef add(self, name, values, tag, time)
    cpdef close(self)
