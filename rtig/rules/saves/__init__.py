"""Saving a federation, and restoring it.

`save_management` has the services, and decides when each federate is told. `layouts` says what is
saved of every class of the rules, `image` turns that into bytes and back, and `store` is where the
bytes go. This folder may import every service group, and none imports it.
"""
