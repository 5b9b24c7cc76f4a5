cimport cython

from rtig.rules.state.member cimport Member

@cython.final
cdef class Ranking:
    cdef public dict _entries
    cdef public list _heap
    cdef public Py_ssize_t _room

    @cython.locals(entries=dict)
    cpdef set(self, Member member, bound)
    cpdef get(self, member)
    @cython.locals(heap=list, entry=tuple)
    cpdef least(self)
    @cython.locals(heap=list, popped=list, entry=tuple)
    cpdef list pop_through(self, bound)
