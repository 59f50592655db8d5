"""The number a, the limit of A/N, which E[W²] needs for infinitely many queues."""

from collections.abc import Iterable
from math import fsum

import numpy as np

WINDOWS = 24
"""After so many, h is one exponential: the next mode loses a factor of e² in each."""

WINDOW_DEGREE = 40
"""Of the power series for h on one window. Its terms fall like 1/k!."""

ACCURACY = 1e-13
"""The relative error of the result, at loads up to 0.99."""


def integral_of_cubes(load: float) -> float:
    """a = ∫ h³ over t > 0, where h(t) = [t ≤ 1] + load·∫ h over the unit of time before t.

    Inside a window, h′(t) = load·(h(t) − h(t − 1)), which gives its power series.

    >>> round(integral_of_cubes(0.5), 8)
    2.46295335
    """
    h, total = [0.0] * WINDOW_DEGREE, 0.0
    for window in range(WINDOWS):
        earlier, h = h, [load * _integral(h) if window else 1.0]
        for k in range(1, WINDOW_DEGREE):
            h.append(load * (h[k - 1] - earlier[k - 1]) / k)
        total += _integral(np.convolve(np.convolve(h, h), h))
    # What is left of ∫ h follows from ∫ t·h on the last window. An exponential has ∫ h³ = h²·∫ h/3.
    rest = load / (1 - load) * _integral([0, *h])
    return total + sum(h) ** 2 * rest / 3


def _integral(series: Iterable[float]) -> float:
    """From 0 to 1."""
    return fsum(coefficient / power for power, coefficient in enumerate(series, start=1))
