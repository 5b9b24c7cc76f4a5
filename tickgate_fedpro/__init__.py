"""The rtig's port for standard federates: the Federate Protocol of IEEE 1516.1-2025.

No HLA rule is here. Each standard federate gets an ambassador and an rtia agent like any other, in
the rtig's process, and this package translates. From the client's socket to the rules, a call
passes:

    connection            one TCP or TLS connection, read as `frames`
    session               their order and numbers, kept across a broken connection
    proxy                 a protobuf request as a method call (`calls`), and `callbacks` back
    standard_ambassador   the services, in the standard's form
    link                  the ambassador's frames, handed to the rules in memory

It imports the SDK's ambassador and the rtig's server. Nothing imports it: `rtig.fedpro` loads it by
name.
"""

from tickgate_fedpro.port import serve

__all__ = ["serve"]
