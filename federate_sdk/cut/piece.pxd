cimport cython

from federate_sdk.kernel.director cimport Director

@cython.final
cdef class Piece:
    cdef public list _unsent, _leads, _postponed, _keys, _heap
    cdef public dict _bundled, _ranks, _bundles, _entries
    cdef public bint has_sent_first
    cdef public object end, _end_key, time, _held_after, reach, _plan, _shift, _full_lookahead
    cdef public object _full_leads, directors, _now, _numbers, _known_first
    cdef public set _stale

    cpdef next_key(self)
    @cython.locals(director=Director)
    cpdef fire_through(self, limit)
    cpdef receive(self, name, stamp, data)
    @cython.locals(director=Director, keys=list, heap=list)
    cpdef _first(self)
    cpdef _enter(self, name, stamp, value)
    cpdef _leave(self, group, stamp, value)
    cpdef _put_out(self, group, stamp, data)
    cpdef _add_message(self, carrier, stamp, data)
