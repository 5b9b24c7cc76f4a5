"""Sockets and the event loop, as the rtig and the rtia both need them.

It has addresses, credentials, TCP's options, and `Channel`, the base of every framed connection. It
knows nothing of HLA, and imports only `wire` and `errors`.
"""
