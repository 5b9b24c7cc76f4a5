"""Sockets and the event loop: addresses, credentials, and one end of a framed connection."""
