"""What the rules keep of federates, instances and messages.

A `Member` is a joined federate, with one part for each service group. An `Instance` is an object
instance, and a `RoutedMessage` an update, interaction or delete. A message reaches a federate as a
`Copy`, which waits in that federate's `Inbox` and leaves through its `Outbox`.

These classes guard their own invariants, and leave what concerns several federates to the service
groups. They import nothing else of the rules.
"""
