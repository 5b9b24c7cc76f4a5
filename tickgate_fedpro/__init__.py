"""The rtig's port for standard federates: the Federate Protocol of IEEE 1516.1-2025.

No HLA rule is here. Each standard federate gets an ambassador and an rtia agent like any other,
in the rtig's process, and this package translates:

    socket      frames, numbers    calls and callbacks    services      in memory
    `connection`   `session`          `proxy`                `services`    `link`      the rules
"""

from tickgate_fedpro.port import serve

__all__ = ["serve"]
