"""Time management: when each federate is granted which time.

`time_management` has the rule and the services. It asks a `Coupling` who can hold back whom, which
is everyone by the standard, and only those on a path under `declared_coupling`. `local_grants`
decides when an rtia may grant by itself. Of the rules, this folder imports only `state` and
`limits`.
"""
