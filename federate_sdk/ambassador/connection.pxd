cimport cython

from federate_sdk.ambassador.direct_wait cimport DirectWait
from rtia.agent.agent cimport Agent

cdef class Connection:
    cdef public Agent agent
    cdef public bint congested, loss_reported, _flush_scheduled, _has_sent, _must_yield
    cdef public bint _reading_paused
    cdef public object notice_after, warn, _loop, _lost, _link
    cdef public Py_ssize_t waits, progress, _unread_bytes, _calls_under_way
    cdef public DirectWait direct_wait
    cdef public list _waiters
    cdef public double _report_at

    cpdef member(self)
    cpdef send(self, sent)
    @cython.locals(now=double)
    cpdef advance(self, request, time)
    cpdef flush(self)
    @cython.locals(agent=Agent)
    cpdef frame_received(self, data)
    cpdef _mailbox_emptied(self)
    cpdef _new_waiter(self)
    cpdef _wake(self)
    cpdef _flush_soon(self)
