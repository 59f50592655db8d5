"""Distributions that are made of exponential phases."""

import numpy as np

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.model.distributions.coxian import MOST_PHASES
from derive.numeric.special import Array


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
