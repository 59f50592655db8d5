"""The event loop, in the part of Python that Numba compiles. Nothing in it makes an array.

records    its arrays and their fields
events     the loop itself
visits     the server: polling, serving under each rule, switching
customers  arrivals, lines, buffers, departures and routes
cycles     the start of a run, and the cycles and changes of a transient
sampling   draws from the distributions; `streams` has the random numbers
tally      observations and histograms
"""
