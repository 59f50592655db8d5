"""The atoms of a law in which times with a few values meet times with a density.

The atoms lie on the lattice of the former, so their part of the transform has the period 2πi/h.
All the rest dies away at high frequencies. So the transform, very many periods up, is that of the
atoms alone, and an FFT gives their chances.

These need not be accurate. A series subtracts them and adds them back, and what is left of an atom
then shows in its error.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import pi

import numpy as np

from derive.model.distributions import Discrete
from derive.numeric import times
from derive.numeric.inversion import lattice
from derive.numeric.inversion.fourier import HALF_PERIOD
from derive.numeric.inversion.law import Lattice, Law
from derive.numeric.inversion.lockstep import Need, Search
from derive.numeric.inversion.resonances import modulus_bound

TURNS = 10**8
"""Of the phase of the last atom. More would lose it in rounding, and fewer keep more density."""

SPIKY = 0.02
"""A density whose transform is above this there is too spiky to be told from an atom."""

ATTEMPTS = 6
"""Periods that are tried, where rounding leaves a value unknown."""

LEAST_ATOM, ATOM_DAMPING = 3e-7, 20
"""A smaller chance is noise. The FFT's aliasing, exp(−damping), stays well below it."""

MOST_ATOMS, NEAR_ATOM = 512, 0.1
"""So many are taken out, if one lies within this share of a point. Far ones do no harm."""


def near(law: Law, points: Sequence[float]) -> Search[dict[float, float]]:
    """The chances of the positive atoms nearest to the points; none if they cannot be found."""
    step = times.common_step(time for time in law.times if isinstance(time, Discrete))
    if not step:
        return {}
    cells = lattice.cell_count(Lattice(step), HALF_PERIOD * max(points))
    if lattice.work(law, cells, 1) > law.budget.lattice / 4:
        return {}
    periods = max(TURNS // cells, 1)
    frequency = np.array([2 * pi * periods / float(step)])
    smooth = {id(time): time for time in law.times if not isinstance(time, Discrete)}
    if any(modulus_bound(time, frequency)[0] > SPIKY for time in smooth.values()):
        return {}

    size = lattice.PERIODS * cells
    s = (-ATOM_DAMPING + 2j * pi * np.arange(size // 2 + 1)) / size
    # So far up, rounding can keep an equation in a transform from settling. Any period will do.
    values = np.full(len(s), np.nan, complex)
    for period in range(periods, periods + ATTEMPTS):
        if len(missing := np.flatnonzero(np.isnan(values))):
            t = (s[missing] + 2j * pi * period) / float(step)
            (values[missing],) = yield [Need(law.name, t)]
    chances = np.fft.irfft(values.conj(), size)[:cells] * np.exp(-s[0].real * np.arange(cells))
    counts = np.flatnonzero(chances[1:] > LEAST_ATOM) + 1
    distances = abs(counts[:, None] * float(step) / np.array(points) - 1).min(axis=1)
    if not (distances < NEAR_ATOM).any():
        return {}
    nearest = counts[distances.argsort()[:MOST_ATOMS]]
    return {float(Fraction(int(count)) * step): float(chances[count]) for count in nearest}
