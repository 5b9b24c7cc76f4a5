"""Operating a run: holding it at a time, and the orders of `federate control` that build on that.

`hold` brings all federates to one time and lets them go again. `orders` decides when, and passes
commands to the models while they are held.
"""
