"""The mean wait in one queue without switchovers, whose gaps are made of phases."""

from functools import lru_cache

import numpy as np

from derive.model.distributions import Distribution, Moments
from derive.numeric.families import excess
from derive.numeric.families.phases import phases
from derive.numeric.special import Array

WORST_CONDITION = 100
"""Of the eigenvectors. Many equal phases, as of an Erlang gap, make them nearly parallel."""

MOST_EVENTS = 2**14
"""Of the Poisson process in one service, under uniformization. With more, the wait is unknown."""

LEAST_RESOLVED = 1e-10
"""In mean gaps. The wait is a difference of such times, so a smaller one is lost in rounding."""


def isolated_wait(gaps: Distribution, service: Distribution) -> float | None:
    """None unless the gaps are made of phases, and the wait can be resolved.

    With D the generator of a gap, the phase at the end of a busy period has the distribution
    g = start·E[exp((D + exits·g)B)] (Bertsimas and Mourtzinou 1999, theorem 2). It gives the
    moments of an idle period I, and squaring Lindley's recursion gives
    E[W] = E[(A − B)²]/(2E[A − B]) − E[I²]/(2E[I]).
    """
    if service.mean == 0:
        return 0.0
    unit = float(gaps.mean)
    gaps, service = gaps.scaled(1 / unit), service.scaled(1 / unit)
    if isinstance(service, Moments) or not (made := phases(gaps)):
        return None
    start, generator = made
    if (last := _last_phase(start, generator, service)) is None:
        return None
    remaining = np.linalg.solve(-generator, np.ones(len(last)))
    residual_idle = last @ np.linalg.solve(-generator, remaining) / (last @ remaining)
    (a, a2), (b, b2) = gaps.moments(2), service.moments(2)
    wait = float((a2 - 2 * a * b + b2) / (2 * (a - b)) - residual_idle)
    return wait * unit if wait > LEAST_RESOLVED * a2 else None


def _last_phase(start: Array, generator: Array, service: Distribution) -> Array | None:
    """The distribution g, by iteration."""
    exits, last = -generator.sum(axis=1), np.full(len(start), 1 / len(start))
    rate = -2 * float(generator.diagonal().min())
    for _ in range(10_000):
        restarting = generator + np.outer(exits, last)
        values, vectors = np.linalg.eig(restarting)
        if np.linalg.cond(vectors) < WORST_CONDITION:
            transforms = 1 + excess(service, np.minimum(values.real, 0) + 1j * values.imag)
            moved = np.linalg.solve(vectors.T, start @ vectors * transforms).real
        elif (summed := _by_uniformization(start, restarting, rate, service)) is not None:
            moved = summed
        else:
            return None
        moved /= moved.sum()
        if abs(moved - last).max() < 1e-13:
            return moved
        last = moved
    return None


def _by_uniformization(
    start: Array, generator: Array, rate: float, service: Distribution
) -> Array | None:
    """start·E[exp(QB)] = Σ P(n events of a Poisson process in B)·start·(I + Q/rate)ⁿ."""
    power, states = np.eye(len(start)) + generator / rate, start[None]  # a row for each n
    while len(states) < MOST_EVENTS:
        states, power = np.vstack([states, states @ power]), power @ power
        if len(states) >= 64:
            chances = _event_chances(service, rate, len(states))
            later = 1 - chances.sum()  # these are taken to find the last state
            if later * abs(states[-1] - states[len(states) // 2]).max() < 1e-14:
                return chances @ states + later * states[-1]
    return None


@lru_cache(maxsize=16)
def _event_chances(service: Distribution, rate: float, count: int) -> Array:
    """The first coefficients of E[exp(rate·(z − 1)·B)], from its values on a circle."""
    points = 8 * count
    radius = 1e-16 ** (1 / points)  # which bounds what later coefficients add
    z = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
    damped = np.fft.irfft(1 + excess(service, rate * (z - 1)), points)
    return damped[:count] / radius ** np.arange(count)
