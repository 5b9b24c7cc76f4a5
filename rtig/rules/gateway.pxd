cimport cython

from rtig.rules.state.counters cimport WallTime
from rtig.rules.state.member cimport Member
from rtig.rules.state.outbox cimport Outbox

@cython.final
cdef class Gateway:
    cdef public object limits, store, keeps_values, federations, _resigned_by_rti, _plans, _alarms
    cdef public object _read_clock, _observers, _handlers
    cdef public list unflushed
    cdef public dict grown, _joined
    cdef public double alarm
    cdef public WallTime _wall

    @cython.locals(member=Member, wall=WallTime)
    cpdef receive(self, Outbox outbox, list messages)
