"""Closed forms for N identical queues: the mathematics of `derive symmetric`.

request         what may be asked
cost            how long it takes
derivation      the driver for one N: a route, the waits, the check
factorial       one route to the period before a poll: the factorial-moment equations
cumulant        the other route: the cumulants of station times
station_times   their equations, as a recurrence that is solved modulo primes
sums            the identities that leave one sum open for E[W²], and three for E[W³]
fcfs_wait       from that period to the wait
product_check   an independent check of each result, by an infinite product
one_n           the result for one N, in the `variables`, grouped by `shape`
expressions     that result in SymPy
limits          its heavy traffic, and its values at fixed totals
every_n/        the formula in which N is a symbol
"""
