"""Writes a federation as a deployment for Docker Compose or Kubernetes: `federate export`.

A `Deployment` says what the containers run, and `compose` and `kubernetes` each put that in their
system's terms. Nothing here starts a container or builds a model. The folder may import
`federation_file`, `failures`, the SDK's leaf modules and `rti_protocol`.
"""
