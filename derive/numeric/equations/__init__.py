"""Moments of the queue lengths at polls, from linear equations, and the waits that follow.

Means, for hundreds of queues:

- dynamics: what a service, a visit and a switchover do to two moments of the lengths
- polls: those moments at the polls, on a tour and in random order
- means: the mean waits, by Little's law; paths: the mean time along a path of queues
- renewal: corrections for renewal arrivals; isolated: one such queue alone, exactly
- mean_figures: those as each queue's figures, and the means from the conservation of work
- intervals: the mean waits of many polling tables at once, for a search among them

Any moment, for dozens of queues:

- polynomials: power series in several variables
- recursion: solves the recursion of a generating function from poll to poll
- generating: that recursion for the queue lengths; tagged: the same for a wait and a cycle
- higher: these as each queue's figures
"""
