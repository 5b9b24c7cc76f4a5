"""The RTI gateway: every federation-wide decision, and the server around it. Internal.

Of our packages it imports only `rti_protocol`. Each layer imports only those below it:

    cli                            the `rtig` command
    web, fedpro, status_command    the live page; the Federate Protocol's port; `rtig status`
    server                         sockets, sessions and timers
    rules, settings, log           HLA's services, with no I/O; the operator's settings; the log

`cli` imports the server and the optional ports only when it needs them, to start quickly.
"""

import rti_protocol  # noqa: F401  (It must be able to load the compiled modules of this one.)
