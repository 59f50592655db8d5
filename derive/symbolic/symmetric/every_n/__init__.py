"""One formula for every N: `derive symmetric any`. docs/methods/every-n.md has the proofs.

letters     the symbols, and the ring of SymPy in which the formulas are written
formula     the derivation, from the cumulants of station times
agreement   its exact check against the formulas for one N after another
limits      heavy traffic, light traffic and infinitely many queues
continuum   the limit of A/N, in floating point
"""
