cimport cython

from rti_protocol.time.time_state cimport TimeState
from rtig.rules.state.advance cimport AdvanceState
from rtig.rules.state.member cimport Member
from rtig.rules.time.ranking cimport Ranking

@cython.final
cdef class TimeManagement:
    cdef public object hold, _operators_hold, _save_bound, ceiling, _put_off, _members, _type
    cdef public object _about_to_regulate, coupling, _watchlist, is_declared, local_grants
    cdef public Ranking _bounds, _needs

    cpdef request(self, Member member, request, time)
    @cython.locals(member=Member)
    cpdef grant_ready(self)
    @cython.locals(clock=TimeState, advance=AdvanceState)
    cpdef update_bounds(self, Member member)
    @cython.locals(advance=AdvanceState)
    cpdef _begin_wait(self, Member member, request, until)
    @cython.locals(clock=TimeState, advance=AdvanceState)
    cpdef _end_wait(self, Member member, time)
