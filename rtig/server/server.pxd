cimport cython

from rti_protocol.wire.framing cimport frame
from rtig.rules.gateway cimport Gateway
from rtig.rules.state.outbox cimport Outbox
from rtig.server.client_session cimport ClientSession

cdef class Server:
    cdef public object token, settings, needs_certificate, is_exposed, reader, log, _backpressure
    cdef public object _listener, _resumable, _ends, _heart, _review, _alarm, _serving
    cdef public Gateway gateway
    cdef public dict _clients
    cdef public double _alarm_at

    @cython.locals(unflushed=list, receivers=list, refusals=list, outbox=Outbox, client=ClientSession)
    cpdef flush(self, cause)
