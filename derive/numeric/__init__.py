"""A System with numbers: its moments, transforms and distributions. See docs/methods.md.

The three methods:
    walk/           transforms of a fixed tour, and moments from them
    equations/      moments from linear equations, also for a server in random order
    inversion/      tails, percentiles and chances from a transform

What they share:
    families/       the transform and the survival function of each family of distributions
    analytic        a service, a busy period or a batch as a function with a series and values
    arithmetic      what those are applied to: values, power series, or pairs of either
    times           what a model's times say of their sums: least values, and a common step
    scheduling      who goes first inside a queue; `sizes` integrates over the size of a job
    moments         the record of a queue's moments, and what follows from its wait under FCFS
    known_moments   how far the moments of a system's times are given
    special         special functions of complex arrays; `lyapunov` solves that equation

Transforms are moment generating functions, E[exp(tT)] with Re t ≤ 0, so that series are positive.
The *excess* of a transform is its value less 1, which keeps its digits as t nears 0.
docs/glossary.md has the other words.
"""
