"""Contours moved to the right, on which a small tail keeps its relative accuracy.

Moving a contour by θ inverts exp(θx)·P(T > x), which is largest near x if θ is Chernoff's rate.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from derive.numeric.inversion.law import Inverted, Law
from derive.numeric.inversion.lockstep import Need, Search

TRIED_TILTS = 1.19 ** np.arange(4, 38)
"""Values of θx, from 2 to as far as exp(θx) stays a float. Their ratio is not a round number, as
the pole of a transform often is one."""


class Tilt(NamedTuple):
    """A move by `rate`, and Chernoff's `bound` E[exp(rate·(T − x))] on the tail that it suits."""

    rate: float = 0.0
    bound: float = 0.0


def tilt_for(law: Law, x: float) -> Search[Tilt]:
    """The tilt with the least bound at x. Its rate is 0 if the transform allows none."""
    if not law.light:
        return Tilt()
    rates = TRIED_TILTS / x
    (values,) = yield [Need(law.name, rates + 0j)]
    bounds = values.real * np.exp(-rates * x)
    rises = np.diff(values.real, prepend=1) >= 0
    exists = np.logical_and.accumulate(rises & (bounds > 0) & (bounds < inf))
    if not exists.any():
        return Tilt()
    best = bounds[exists].argmin()
    return Tilt(rates[best], bounds[best])


def agree(first: Inverted, second: Inverted) -> bool:
    return abs(first.value - second.value) <= first.error + second.error


def improves(tilted: Inverted, plain: Inverted) -> bool:
    """A tilted contour may pass too near a singularity, so it must agree with the plain one."""
    return tilted.error < plain.error and agree(tilted, plain)
