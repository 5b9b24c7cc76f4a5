cimport cython

from rti_protocol.time.time_state cimport TimeState

@cython.final
cdef class Membership:
    cdef public object name, federation, model, horizon, published, published_interactions
    cdef public object published_directed, regions, acquiring, defaults, least_sent, serial
    cdef public object _inherited_serial, meetings, save_state, refusal, _withdrawals
    cdef public TimeState clock
    cdef public bint is_superdense
    cdef public dict instances, interaction_overrides

    @cython.locals(owned=dict)
    cpdef tuple update(self, name, values, tag, time)
    cpdef tuple interact(self, class_name, values, tag, time)
    @cython.locals(size=Py_ssize_t, clock=TimeState)
    cpdef tuple _send(self, kind, subject, how, values, tag, time)
