cimport cython

@cython.final
cdef class DirectWait:
    cdef public bint is_loop_paused, _is_alone
    cdef public object _read_within, _own_tasks
    cdef public double _turn_due, _look_again_at
    cdef public long _backoff, _to_skip

    cpdef bint read(self)
    cpdef note_turn(self)
    @cython.locals(now=double)
    cpdef bint _may_hold_the_loop(self)
    @cython.locals(deadline=double)
    cpdef bint _poll(self)
