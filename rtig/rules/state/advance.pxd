cimport cython

from rti_protocol.time.time_state cimport TimeState
from rtig.rules.state.inbox cimport Inbox
from rtig.rules.state.outbox cimport Outbox

@cython.final
cdef class AdvanceState:
    cdef public object wait, until
    cdef public tuple delivered_bound
    cdef public TimeState _clock
    cdef public Inbox _inbox

    cpdef tuple goal_and_need(self)

@cython.final
cdef class LocalGrantState:
    cdef public bint accepts, barred
    cdef public long credit
    cdef public object extra_messages, window
    cdef public Outbox _outbox
