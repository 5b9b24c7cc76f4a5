cimport cython

from rtig.rules.state.advance cimport AdvanceState
from rtig.rules.state.member cimport Member
from rtig.rules.state.message cimport Copy, RoutedMessage
from rtig.rules.time.time_management cimport TimeManagement

@cython.final
cdef class Routing:
    cdef public object numbers, _members, _conveying, _subscribers, _without_regions
    cdef public TimeManagement _time
    cdef public bint _declared

    @cython.locals(member=Member, as_sent=Copy, order=long)
    cpdef route(self, RoutedMessage message, audience=*)
    @cython.locals(advance=AdvanceState)
    cpdef place(self, RoutedMessage message, Member member, Copy copy)
