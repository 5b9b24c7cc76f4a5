"""The HLA rules as synchronous state machines: messages in, messages out, no socket, no clock.

`gateway` is the way in. It owns the federations, and a `Federation` owns the objects that carry
out the services. Those live in one folder for each of the standard's service groups, and what they
keep of each federate, instance and message is in `state`. A rule that refuses raises before it
changes anything. `rti_protocol.services` lists the methods that a client may call.

The rules import only `rti_protocol` of ours. Within them, each line imports only those below it:

    backpressure
    gateway
    monitoring, management
    federation
    saves
    messages
    regions
    declarations
    ownership
    objects
    time, membership
    state
    dispatch, limits
"""
