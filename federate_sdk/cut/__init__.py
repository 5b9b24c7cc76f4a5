"""The exact cut: one model, run in pieces, with the result of the whole. It has no sockets.

`plan` decides where each actor runs and how far its piece may look ahead, `piece` runs one
federate's share, and `values` carries values across.
"""
