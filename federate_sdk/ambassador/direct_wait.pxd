cimport cython

@cython.final
cdef class DirectWait:
    cdef public bint is_loop_paused, _is_alone
    cdef public object _read_within, _own_tasks
    cdef public double _turn_due, _look_again_at, _began, _last_wait

    @cython.locals(now=double, left=double)
    cpdef bint read(self)
    @cython.locals(now=double)
    cpdef note_turn(self)
