cimport cython

from rtig.rules.state.counters cimport Counters
from rtig.rules.state.message cimport Copy, RoutedMessage
from rtig.rules.state.outbox cimport Outbox

@cython.final
cdef class Inbox:
    cdef public long long weight, best_effort_weight
    cdef public object sampler, member
    cdef public list held, _queue
    cdef public Outbox _outbox
    cdef public Counters _counters

    cpdef enqueue(self, stamp, RoutedMessage message, copy)
    cpdef deliver(self, RoutedMessage message, Copy copy)
    @cython.locals(queue=list, message=RoutedMessage)
    cpdef earliest(self)
    @cython.locals(queue=list, message=RoutedMessage)
    cpdef release(self, through)
    @cython.locals(queue=list, message=RoutedMessage)
    cpdef pass_through(self, time, sent_ahead)
    cpdef _discharge(self, RoutedMessage message)
