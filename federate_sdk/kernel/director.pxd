cimport cython

from federate_sdk.kernel.actor cimport _ActorBase
from federate_sdk.kernel.ports cimport _InputBase
from federate_sdk.kernel.resolution cimport Resolution

@cython.final
cdef class Director:
    cdef public Resolution resolution
    cdef public object time, microstep, acting, _stops, models, _earliest, _initialized, _sequence
    cdef public object watch, watch_from, resumed_at, on_stop, _after_instants, keeper, _aside
    cdef public object _aside_limit
    cdef public tuple now
    cdef public list actors, _cut_depths, _calendar, _ready
    cdef public set _cancelled
    cdef public bint has_ended

    cpdef next_time(self, limit)
    cpdef next_key(self)
    cpdef move_to(self, time)
    @cython.locals(calendar=list, ready=list, actors=list, cancelled=set, actor=_ActorBase, port=_InputBase, is_watched=bint)
    cpdef fire_through(self, limit)
    cpdef make_ready(self, _ActorBase actor)
