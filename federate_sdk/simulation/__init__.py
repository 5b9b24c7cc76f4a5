"""`Simulation`: a run that a user's program advances, sends to, saves and restores.

session      the public class: its time, what it is yet to send, and its marks
driver       what it needs of a run, and of its results folder
one_kernel   a run in the caller's own thread
distributed  a run in worker processes, which stay from one reset to the next
"""
