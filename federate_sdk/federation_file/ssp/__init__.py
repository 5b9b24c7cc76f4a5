"""Reads an SSP 1.0 or 2.0 system as the document that the equal federation file would give.

`hierarchy` finds the systems and their FMUs. `bindings` gives each parameter its value, and
`signals` follows each connection through the nested systems to its source. `translation` makes
tables of those, which the ordinary reader then checks. Nothing is unpacked: an FMU's path leads
into the archive (`federate_sdk.archives`).

What would change a result and cannot be honoured raises `ModelError`, with its file and line.
"""
