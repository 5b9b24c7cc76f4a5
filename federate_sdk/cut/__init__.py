"""The exact cut: one model, run in pieces, with the result of the whole.

`plan` decides where each actor runs and how far its piece may look ahead, `piece` fires one
federate's share, and `values` carries values across. It imports the kernel and the actor library,
and has no sockets.
"""
