cimport cython

from rtig.rules.objects.message_history cimport MessageHistory
from rtig.rules.objects.routing cimport Routing
from rtig.rules.state.member cimport Member
from rtig.rules.state.message cimport RoutedMessage

@cython.final
cdef class Sending:
    cdef public bint keeps_values
    cdef public object watcher, _model, _instances, _ownership, _matching
    cdef public Routing _routing
    cdef public MessageHistory _history

    @cython.locals(message=RoutedMessage, size=Py_ssize_t)
    cpdef send(self, Member member, wire, through=*, target=*)
