"""The question of what to change: a search for a better table, order, discipline or limits.

improving   the driver: objective, search, confirmation, report
designs     what may be varied: every design, good first ones, and a design's neighbours
tables      polling tables: the square-root rule, all of them, and small changes to one
limits      small changes to the k, time or window of visits
objective   the one figure by which designs are compared
judges      that figure for many designs, at what cost and in what order
intervals   the mean waits of many tables at once, from the intervals between gates
starts      the designs that a local search starts from
runs        the lengths of the simulations, from a pilot
search      trying every design, or else iterated local search
confirming  a simulated winner against the start, on fresh random numbers
report      the answer; `reporting` makes it
saving      the better model as a file, with the user's comments
"""
