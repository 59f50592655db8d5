"""Transforms of a fixed tour, from the branching walk backwards in time. See docs/methods/walk.md.

tour.py        a system's tour, and what a visit does to a generating function
backwards.py   the walk itself, cycle after cycle into the past
blocks.py      many expectations as the columns of a few walks
stretches.py   many of its steps at once, for the moments of a few queues among very many
arithmetic.py  what it carries: values, power series, or pairs with their divided difference
steady.py      its limit, the steady state; remainders.py finds it from a few cycles
cycles.py      its value after a given number of cycles, from a given start
transforms.py  each measure as expectations; passages.py has those that routes and batches need
tabulation.py  one transform at the many points that job sizes ask for
measures.py    which of those a measure takes; costs.py, how long it takes
moments.py     the moments of each queue's measures
evaluation.py  the values of many transforms at once
laws.py        tails, percentiles and chances in steady state; transients.py, cycle by cycle
"""
