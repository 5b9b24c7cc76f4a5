"""Ownership management: how an attribute passes from one federate to another.

Of the service groups, this folder imports only `objects`.
"""
