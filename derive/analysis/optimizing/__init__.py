"""The question of what to change: a search for a better table, order, discipline or limits.

driver        objective, search, confirmation and report, in turn
designs       what may be varied: every design, good first ones, and a design's neighbours
tables        polling tables: the square-root rule, all of them, and small changes to one
limits        small changes to the k, time or window of visits
objective     the one figure by which designs are compared
judges        that figure for many designs, at what cost and in what order
starts        the designs that a local search starts from
runs          the lengths of the simulations, from a pilot
search        trying every design, or else iterated local search
confirmation  a simulated winner against the start, on fresh random numbers
report        what the search found, as an OptimizeReport
model_file    the better model as a file, with the user's comments
"""
