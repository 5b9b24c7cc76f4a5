cimport cython

from rti_protocol.time.time_state cimport TimeState
from rti_protocol.wire.framing cimport frame, unframe
from rtia.agent.bundle cimport Bundle
from rtia.agent.local_grants cimport GrantWindow
from rtia.agent.membership cimport Membership

@cython.final
cdef class Agent:
    cdef public Membership membership
    cdef public object model, mailbox, _last_local_grant, _last_stamp, _call_ids, on_management
    cdef public list outbox
    cdef public Py_ssize_t unsent_bytes, unreported
    cdef public GrantWindow _window
    cdef public Bundle bundle
    cdef public bint wants_shortcuts, wants_bundles, _bundles, _last_bundle_was_used
    cdef public dict _answers

    cpdef send(self, tuple sent)
    @cython.locals(member=Membership, clock=TimeState)
    cpdef bint advance(self, request, time)
    cpdef bytes flush(self)
    @cython.locals(kind=long)
    cpdef receive(self, data)
    @cython.locals(member=Membership, kind=long)
    cpdef list take(self)
    cpdef _close_bundle(self)

@cython.locals(kind=long)
cpdef _apply_message(Membership member, message)
