cimport cython

from rti_protocol.time.time_state cimport TimeState
from rtig.rules.state.advance cimport AdvanceState, LocalGrantState
from rtig.rules.state.counters cimport Counters
from rtig.rules.state.inbox cimport Inbox
from rtig.rules.state.outbox cimport Outbox

@cython.final
cdef class Member:
    cdef public object name, federate_type, number, numbering, publications, subscriptions, rates
    cdef public object best_effort, ownership, model, regions
    cdef public Outbox outbox
    cdef public Counters counters
    cdef public Inbox inbox
    cdef public TimeState clock
    cdef public AdvanceState advance
    cdef public LocalGrantState local_grants
