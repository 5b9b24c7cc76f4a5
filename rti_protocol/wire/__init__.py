"""The bytes between an rtia and the rtig, with no I/O.

`messages` lists what can be said, `framing` packs messages into frames, `handshake` opens a
session, and `stream` carries a session's frames across broken connections. Of our own modules it
imports only `errors`.
"""
