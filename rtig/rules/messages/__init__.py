"""What federates send: updates, interactions, deletes, bundles of updates, and retractions.

A send is checked here and handed to `objects.routing`, or to `regions.matching` if it goes through
regions. This folder may import every other service group, and none imports it.
"""
