"""A polling system, and what is asked about it. Nothing here reads a file.

The immutable description:
    system            the whole: its queues, its server, and their changes in a transient
    queue, server     one queue; the order of the server's visits, with its switchovers
    rules             whom a visit serves, and in which order
    distributions/    a class for each family of times and batch sizes
    features          what sets a system apart from the plain one

What follows from it:
    traffic           its flows, and whether it is stable
    quotas            how many customers a bounded visit can serve
    symmetry          which queues are alike
    regimes           its parameters in each cycle of a transient

What is asked:
    question, effort  the figures that are wanted; how long a simulation may run

Single values:
    values            numbers, and names that stand for numbers
    amounts, units    one of them from text such as "2 ms", as `System.time` takes it
"""
