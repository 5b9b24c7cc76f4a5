"""What the rtig, the rtia and the SDK share. Internal: programs import `federate_sdk`.

It holds whatever both ends of a connection must agree on, and imports none of our other packages.
Each layer imports only those below it:

    services                       the table of services
    dimensions, publications       the checks that the rtia and the rtig both make
    fom                            object models
    encoding, net                  values as bytes; sockets and the event loop
    wire, time, diagnostics        messages and frames; logical time; who waits for whom
    standard_types                 the data types that every object model implies
    data_types, hash_seed, names, options, text
    compiled, errors, plots
"""

from rti_protocol import compiled

__version__ = "0.1.0"

compiled.install()
