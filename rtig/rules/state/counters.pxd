cimport cython

@cython.final
cdef class WallTime:
    cdef public double now
    cdef public Counters cause

@cython.final
cdef class Counters:
    cdef public object _name, received, bytes, registered, discovered, tally
    cdef public double since, _computing
    cdef public WallTime _wall
    cdef public bint _waits
    cdef public list requests, sent
    cdef public dict _blocked_by
    cdef public tuple _last_wait

    @cython.locals(now=double)
    cpdef wait(self)
    @cython.locals(now=double)
    cpdef go_on(self)
    @cython.locals(cause=Counters, blocked_by=dict, seconds=double, began=double, ended=double, passed_on=double)
    cpdef _blame(self, double since, double now)
