"""Every budget and limit on the work of a question, as counts.

A *limit* refuses a question, or passes it to another method. A *budget* says how much may be spent
on making one figure more accurate. Neither looks at a clock, so a model is treated alike on every
machine. A budget depends on the model and never on what else is asked, so a figure is as accurate
beside others as it is alone.

The limits on the size of a file stand with its reader. docs/coverage.md lists both kinds.
"""

OPERATIONS_A_SECOND = 5e7
"""Work is counted in *operations*. One is a value of a gamma's transform inside an array, and other
work is counted by how long it takes beside that. This rate is that of one core of a recent
processor. It serves only to give a refusal a rough time."""

# Limits of the numeric engine

MOST_FOR_MOMENTS = 1.5e10
MOST_FOR_DISTRIBUTIONS = 3e10
MOST_FOR_A_TRANSIENT = 1.5e10
"""Operations in the walks of one question: five to ten minutes."""

MOST_CYCLES = 2000
"""Of a transient."""

MOST_LINEAR = 500
"""Queues, and half the entries of a table, for the second-moment equations. Their work is cubic."""

MOST_RANDOM = 80
"""Queues in random order, whose second moments are then 6400 dense unknowns, in 700 MB."""

MOST_INVERTED = 3e7
"""Entries in the inverse matrices of the higher moment equations. They take about 700 MB."""

MOST_PRODUCTS = 3e10
"""Products of two coefficients in those equations: a minute or two."""

MOST_JOINT = 10**6
"""Joint moments at polls in one report."""

MOST_UNASKED = 500
"""Queues whose mean waits are computed only to give the network sojourn."""

# Budgets of the numeric engine, in operations

FOR_A_SERIES = 8e6
"""The longest Fourier series of one distribution."""

FOR_ALL_SERIES = 8e7
FOR_ALL_LATTICES = 8e8
"""The longest series, and the exact inversion on a lattice, of one measure at all queues. Each
queue that differs has an equal part, whether or not it is asked for. Cycle n of a transient has
the n-th part, which keeps the sum over a long transient small."""

CHEAP_LATTICE = 1e7
"""An exact inversion within this is made even where a series would be good."""

FOR_SENSITIVITIES = 5e7
"""The solutions with Poisson arrivals from which the waits with renewal arrivals are found."""

# Limits of the symbolic engine

MOST_FOR_A_FORMULA = 3e10
"""Operations in the derivation of a model's formulas: ten minutes."""

MOST_FOR_AN_UNASKED_MOMENT = 3e9
"""A second moment that nobody asked for is left out of a formula if it takes more."""

LARGEST_N = {
    "cumulant": (10_000, 200, 35, 15, 9, 6, 4, 3, 2, 2),
    "factorial": (150, 20, 10, 6, 4, 3, 2, 2, 1, 1),
}
"""Of identical queues, by route, for 1, 2, … moments. None takes much more than ten minutes."""

MOST_RECURRENCE_TERMS = 10**8
"""This limit on such a derivation cannot be lifted: the memory would be tens of gigabytes."""

# Limits and budgets of the simulator, whose step is an arrival or a poll

MOST_STEPS = 3 * 10**10
"""In one question: some ten minutes on one core."""

MOST_STEPS_IN_A_RUN = 10**8
"""In a single run of a transient."""

MOST_PRESENT = 2**22
"""Customers in the system at one time."""

STEPS_FOR_A_RARE_EVENT = 10**8
"""What a run to a precision spends on seeing a rare event, or on lifting a warning."""

# Budgets of a search for a better design

DESIGNS_BY_INTERVALS = 30_000
DESIGNS_BY_MOMENTS = 10_000
DESIGNS_BY_INVERSION = 1000
DESIGNS_BY_SIMULATION = 400
"""What a search may try, by the method that judges them. Each takes up to about a minute."""

WHOLE_BY_INTERVALS = 100_000
"""Trying every design needs no neighbours, and so is quicker for each."""

DESIGNS_BY_THE_GUIDE = 8000
"""What a slow search spends on mean waits, to find good tables to start from."""


def rough_time(operations: float) -> str:
    """For a refusal.

    >>> rough_time(MOST_FOR_DISTRIBUTIONS)
    '10 minutes'
    """
    return in_words(operations / OPERATIONS_A_SECOND)


def in_words(seconds: float) -> str:
    """
    >>> in_words(7300)
    '2 hours'
    """
    units = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
    unit = next((name for name, size in units.items() if seconds >= 2 * size), "seconds")
    two_digits = float(f"{seconds / units[unit]:.2g}")
    return f"{two_digits:,.0f} {unit}"
