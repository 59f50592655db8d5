"""The cycle's transform at many points, from the few chances of a short queue's length at a poll.

Behind a gate, a wait needs the transform C of the cycle at a = λ(z − 1), where |z| ≤ 1. That is
E[z^L] for the number L whom the next poll finds, so

    C(a) − 1 = (z − 1)·Σ P(L > n)·zⁿ.

Among many queues L is small, and few terms count. Their chances come from as few values of C on
the unit circle, by an FFT. The last of them shows whether they were enough.
"""

from collections.abc import Callable
from math import log1p

import numpy as np

from derive.numeric.special import Array
from derive.numeric.walk.steady import SteadyState

MOST_CHANCES = 64
"""With more, the values on the circle would be over half as many as those of a Fourier series."""

LOG_OF_NEGLIGIBLE = -33
"""Of a chance that is lost in the walk's own error."""


def chance_count(steady: SteadyState, index: int) -> int | None:
    """How many chances should be enough, or None if too many may be needed.

    This is only a guess, which `on_the_circle` checks. It is Chernoff's bound on P(L ≥ m) for a
    Poisson count of the same mean, with z kept to where the cycle's transform exists. Half as many
    values of C are needed as chances.
    """
    rate = steady.tour.rates[index]
    if not (rate and steady.decay_rate):
        return None
    farthest = steady.decay_rate / rate  # z − 1 at the edge of convergence
    mean = rate * steady.mean_tour if steady.system.switching else 1 / farthest
    for count in range(8, MOST_CHANCES + 1, 4):
        s = min(farthest, count / mean)
        if mean * s - count * log1p(s) < LOG_OF_NEGLIGIBLE:
            return count
    return None


def on_the_circle(
    steady: SteadyState, index: int, count: int, points: Array
) -> tuple[Array, Callable[[Array], Array]]:
    """Where to evaluate C − 1 instead of at `points`, and the function that gives it at those.

    The result is NaN if the last of `count` chances was not negligible after all.
    """
    rate = steady.tour.rates[index]
    circle = np.expm1(2j * np.pi * np.arange(1, count // 2 + 1) / count)  # z − 1
    mean = rate * steady.mean_tour  # the sum at z = 1, over all the queue's polls

    def expand(values: Array) -> Array:
        beyond = np.fft.irfft(np.append(mean, (values / circle).conj()), count)  # P(L > n)
        if not abs(beyond[-1]) <= steady.tolerance * mean:
            return np.full_like(points, np.nan)
        marks = points.ravel() / rate
        powers = np.vander(1 + marks, count, increasing=True)
        return (marks * (powers @ beyond)).reshape(points.shape)

    return rate * circle, expand
