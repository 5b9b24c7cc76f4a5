cimport cython

from federate_sdk.kernel.director cimport Director
from federate_sdk.kernel.resolution cimport Resolution

cdef class _ActorBase:
    cdef public Director _director
    cdef public list _inputs
    cdef public object _depth, _stop
    cdef public bint _ready
    cdef public long _short_delays

    cpdef _wake(self)
    @cython.locals(resolution=Resolution, seconds=double, scaled=double, nearest=double)
    cpdef _ticks(self, delay)
