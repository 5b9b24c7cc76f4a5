"""A federate's link, which carries its frames unread: to the rtig, or to a sidecar.

`outgoing` has what the two kinds share. `rtig_link` also runs inside the sidecar. The folder
imports only `rti_protocol`, and knows nothing of the agent or of HLA's services.
"""
