"""A System with numbers: its moments, transforms and distributions. See docs/methods.md.

walk/          transforms of a fixed tour, and moments from them
equations/     moments from linear equations, also for a server in random order
inversion/     tails, percentiles and chances from a transform
durations.py   the transforms of services, busy periods and batches, as series and as values
families.py    the transform of each family of distributions; special.py has the functions it needs
scheduling.py  who goes first inside a queue
sizes.py       job sizes as a quadrature rule, from the distribution functions in survival.py
moments.py     the record of a queue's moments, and what follows from its wait under FCFS
phases.py      distributions that are made of exponential phases
scope.py       how far the moments of a system's times are known

Transforms are moment generating functions, E[exp(tT)] with Re t ≤ 0, so that series are positive.
The "excess" of a transform is its value less 1, which keeps its digits as t nears 0.
"""
