"""The HLA rules as synchronous state machines: messages in, messages out, no socket, no clock.

`gateway` is the way in. It owns the federations, and a `Federation` owns one object for each of
the standard's service groups. A rule that refuses raises before it changes anything.
"""
