"""Turns a federation file into a `FederationSpec`, or says all that is wrong with it.

The `reader` takes a file through four stages: `toml_text` parses it, `overrides` applies `--set`,
`schema` checks each key by itself, and `validation` checks how the keys go together. The first
two enforce the `limits`. Each stage reports `problems` as data, and `partial_reading` uses them to
go on past a mistake. No model's code runs here.

The folder may import `failures`, the kernel's resolution and random streams, the SDK's leaf modules
and `rti_protocol`. This file imports nothing, so that a federate's process can load `spec` without
pydantic.
"""
