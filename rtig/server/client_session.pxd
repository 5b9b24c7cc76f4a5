cimport cython

from rti_protocol.wire.framing cimport unframe_untrusted
from rti_protocol.wire.stream cimport Stream
from rtig.rules.state.outbox cimport Outbox

cdef class ClientSession:
    cdef public object key, direct, connection, attempt, _server, _loop, _sends_heartbeats
    cdef public object _is_direct, _grace_timer, _departure
    cdef public Outbox outbox
    cdef public Stream stream
    cdef public list _unapplied
    cdef public double _seconds_used
    cdef public bint _suspended, _ended

    cpdef send(self, data)
    @cython.locals(began=double)
    cpdef frame_received(self, data)
    cpdef _after_applying(self, double began)
