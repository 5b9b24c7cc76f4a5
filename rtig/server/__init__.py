"""The I/O around the rules: it moves frames between the clients and `rtig.rules`.

The `listener` accepts a `connection`, whose handshake opens or resumes a `client_session`. A
session outlives its connections, and gives its frames to the rules. The `server` holds all
sessions, and writes out what the rules have for them. No HLA decision is made here.

It imports `rtig.rules`, `rtig.settings`, `rtig.log` and `rti_protocol`. This file imports nothing,
so that naming one module here does not load the rules.
"""
