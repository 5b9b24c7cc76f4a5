"""Object management: the instances, who knows them, and how a message reaches its receivers.

`instances` and `scope` decide who discovers what. `routing` makes and places each receiver's copy,
and `message_history` keeps what may have to be routed again. Of the service groups, this folder
imports only `time`.
"""
