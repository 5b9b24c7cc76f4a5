cimport cython

from federate_sdk.kernel.actor cimport _ActorBase
from federate_sdk.kernel.director cimport Director

cdef class _PortBase:
    cdef public _ActorBase _actor

cdef class _InputBase(_PortBase):
    cdef public bint _delayed
    cdef public dict _events

    @cython.locals(actor=_ActorBase)
    cpdef _receive(self, wire, value)

cdef class _OutputBase(_PortBase):
    cdef public list _wires, _early_receivers
    cdef public object _delay_ticks
    cdef public tuple _taken

    @cython.locals(director=Director)
    cpdef _send_at(self, time, value)
    @cython.locals(director=Director)
    cpdef _emit(self, value)
    @cython.locals(port=_InputBase, director=Director)
    cpdef _deliver(self, value)
