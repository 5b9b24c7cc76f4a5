"""Who waits for whom: the plain data that the rtig reports, and the sentences that explain it.

`rtig status`, the live page, the launcher and a waiting federate all word it here, and so agree. It
has no I/O, and imports only `names`.
"""
