"""`federate export`: a federation file as a deployment for Docker Compose or Kubernetes."""
