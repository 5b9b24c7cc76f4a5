cimport cython

@cython.locals(place=Py_ssize_t)
cpdef int _order(time, other)
