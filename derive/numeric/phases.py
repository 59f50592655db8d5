"""Distributions that are made of exponential phases, and the queue that they feed."""

import numpy as np

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.model.families import MOST_PHASES
from derive.numeric.durations import Array, excess


def phases(distribution: Distribution) -> tuple[Array, Array] | None:
    """The chances of the first phase and the generator, if the time is made of phases."""
    match distribution:
        case known.Hyperexponential():
            chances, means = np.array(distribution.branches).T
            return chances, np.diag(-1 / means)
        case known.Coxian():
            rates, exits = np.array([distribution.rates, distribution.exits], float)
            onward = (rates * (1 - exits))[:-1]
            return np.eye(len(rates))[0], np.diag(-rates) + np.diag(onward, 1)
        case known.Gamma(mean, scv) if 1 <= (k := round(1 / scv)) <= MOST_PHASES:
            if abs(k * scv - 1) < 1e-9:
                return phases(known.Coxian((k / mean,) * k, (0,) * (k - 1) + (1,)))
    return None


def isolated_wait(gaps: Distribution, service: Distribution) -> float | None:
    """The mean wait in a single queue with no switchover. None unless the gaps are made of phases.

    The phase at the end of a busy period has the distribution g = start·E[exp((D + exits·g)B)].
    It gives the moments of an idle period I, and squaring Lindley's recursion gives
    E[W] = E[(A − B)²]/(2E[A − B]) − E[I²]/(2E[I]).
    """
    if isinstance(service, known.Moments) or not (made := phases(gaps)):
        return None
    start, generator = made
    exits, g = -generator.sum(axis=1), np.full(len(start), 1 / len(start))
    for _ in range(10_000):
        values, vectors = np.linalg.eig(generator + np.outer(exits, g))
        values = np.minimum(values.real, 0) + 1j * values.imag
        moved = np.linalg.solve(vectors.T, start @ vectors * (1 + excess(service, values))).real
        g, change = moved / moved.sum(), abs(moved - g).max()
        if change < 1e-13:
            break
    else:
        return None
    means = np.linalg.solve(-generator, np.ones(len(g)))
    (a, a2), (b, b2) = gaps.moments(2), service.moments(2)
    idle = g @ np.linalg.solve(-generator, means) / (g @ means)
    return max(float((a2 - 2 * a * b + b2) / (2 * (a - b)) - idle), 0.0)
