"""Tails, percentiles and probabilities from a transform, each with its error.

Nothing here knows how a transform is computed. From the entry down:

    fields.py          runs the searches of many laws, and gives the fields of their reports
    lockstep.py        lets those searches share each evaluation of the transforms
    law.py             a distribution as the inversion sees it: its transform, and its jumps
    searches.py        one law's figures: by series first, and then on its lattice

    series_search.py   where to lay contours, and how long to make them
    fourier.py         a tail by a Fourier series, for any distribution
    atoms.py           the jumps that such a series must be spared, where no lattice serves
    resonances.py      what such a series misses where times are constant, or nearly so

    lattice_search.py  how many cells to solve, and whether they are worth their cost
    lattice.py         a tail to rounding, where all times are multiples of one step

    tilts.py           contours that suit a small tail
    roots.py           a percentile and its error, from either kind of tail
    counts.py          the chances of a count, from its generating function
"""
