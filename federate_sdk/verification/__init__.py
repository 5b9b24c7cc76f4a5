"""What `federate verify` does: it runs a federation in several ways, which must all agree.

`ways` says which those are, and `cuts` chooses the other cuts among them. A `trial` is one run,
through the launcher, with a probe in each model. `parting` finds where two trials first differ, and
`causes` says why they may. `verifier` goes through it all, and `verdict` has its last words. No
user's code runs in this process. The folder may import `launcher` and all below it.
"""
