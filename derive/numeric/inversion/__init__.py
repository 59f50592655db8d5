"""Tails, percentiles and probabilities from a transform, each with its error.

    law.py         a distribution as the inversion sees it: its transform, and its jumps
    times.py       what the model's times say about those: least values, a common step
    searches.py    lays contours until each tail and percentile is found
    fields.py      runs the searches of many laws, and gives the fields of their reports
    lockstep.py    lets many searches share each evaluation of the transforms
    fourier.py     a tail by a Fourier series, for any distribution
    resonances.py  what such a series misses where times are constant, or nearly so
    lattice.py     a tail to rounding, where all times are multiples of one step
    counts.py      the chances of a count, from its generating function

Nothing here knows how a transform is computed.
"""
