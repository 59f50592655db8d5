"""How many customers one visit serves, on average, at a queue that never runs empty.

This decides whether a bounded visit keeps up. With S_n the sum of n services, the n-th one starts
under a time limit T if S_(n−1) < T, and within a window W if S_n ≤ W.
"""

from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, gcd, inf, lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.model.distributions import Discrete, Distribution, Gamma, Moments
from derive.model.queue import Queue
from derive.model.rules import Rule, Scheduling
from derive.model.values import exact

MOST_QUOTA_POINTS = 50_000
"""Of a lattice within one visit, or of the terms of a sum. Past it, a bound is given."""
MOST_VALUES = 200


class Quota(NamedTuple):
    customers: float
    is_exact: bool
    """If not, `customers` is an upper bound."""


def quota(queue: Queue) -> Quota:
    """Under k, time and window. It is infinite for a visit that has none of them."""
    if queue.time_limit is None and queue.window is None:
        return Quota(queue.limit or inf, True)
    return _timed(queue.visit, queue.service, queue.scheduling)


def least_quota(queue: Queue) -> float:
    """At least so many customers are served, on average, in a visit to an endless line."""
    if queue.discipline.is_decrementing:
        if queue.interarrival or queue.scheduling.is_by_size:
            return 1
        # A busy period. Those whom other queues send do not come during it.
        load = float(queue.customer_rate * queue.service.mean)
        return 1 / (1 - load) if load < 1 else inf
    mean, greatest = float(queue.service.mean), float(queue.service.greatest)
    counts, works = [queue.limit or inf], [0.0 if queue.limit else inf]
    if queue.time_limit and mean:
        counts.append(max(ceil(float(queue.time_limit) / greatest - 1e-9), 1))
        works.append(float(queue.time_limit))
    if queue.window and mean:
        counts.append(floor(float(queue.window) / greatest + 1e-9))
        works.append(float(queue.window) - greatest)
    return max(min(counts), min(works) / mean) if mean else counts[0]


@lru_cache(maxsize=256)  # a sweep asks again at each load
def _timed(rule: Rule, service: Distribution, scheduling: Scheduling) -> Quota:
    most = rule.limit or inf
    if service.mean == 0:
        return Quota(most, True)
    if (
        isinstance(service, Discrete)
        and service.least == service.greatest
        and scheduling is not Scheduling.PS
    ):
        size = exact(service.least)
        if rule.time_limit:
            most = min(most, ceil(exact(rule.time_limit) / size))
        if rule.window:
            most = min(most, floor(exact(rule.window) / size))
        return Quota(most, True)

    mean = None
    if rule.window is None and not scheduling.is_by_size:
        mean = _starts(service, exact(rule.time_limit), most)
    elif rule.time_limit is None and scheduling.is_first_come and not rule.limit:
        mean = _fits(service, exact(rule.window))
    if mean is not None:
        return Quota(mean, True)
    return Quota(min(most, _most_work(rule, service, scheduling) / float(service.mean)), False)


def _most_work(rule: Rule, service: Distribution, scheduling: Scheduling) -> float:
    """A bound on the mean length of a visit."""
    bounds = [rule.window or inf]
    if rule.time_limit and scheduling is not Scheduling.PS:
        bounds.append(rule.time_limit + service.greatest)
        has_variance = not (isinstance(service, Moments) and len(service.known) < 2)
        if scheduling is not Scheduling.SJF and rule.window is None and has_variance:
            # Lorden's inequality: the mean overshoot of a level is at most E[B²]/E[B].
            bounds.append(rule.time_limit + service.moments(2)[1] / service.mean)
    return float(min(bounds))


def _starts(service: Distribution, limit: Fraction, most: float) -> float | None:
    """Σ P(S_n < T) over 0 ≤ n < k."""
    match service.parts:
        case [Gamma() as gamma]:
            return _gamma_starts(0.0, gamma, float(limit), most)
        case [Discrete([shift]), Gamma() as gamma]:
            return _gamma_starts(float(shift), gamma, float(limit), most)
    lattice = _Lattice.of(service, limit)
    if lattice is None or most < inf:
        return None
    return float(lattice.renewals(ceil(limit / lattice.step))[-1])


def _gamma_starts(shift: float, gamma: Gamma, limit: float, most: float) -> float | None:
    """Of services that are a constant plus a gamma: S_n − n·shift is a gamma of shape n/scv."""
    from scipy.special import gammainc

    mean, scv = float(gamma.mean), float(gamma.scv)
    usual = limit / (shift + mean)
    terms = min(most, usual + 12 * (usual * scv) ** 0.5 + 50 * scv + 2)  # later ones are nil
    if terms > MOST_QUOTA_POINTS:
        return None
    n = np.arange(1, terms)
    return 1 + float(gammainc(n / scv, np.maximum(limit - n * shift, 0) / (mean * scv)).sum())


def _fits(service: Distribution, window: Fraction) -> float | None:
    """The customer who did not fit is the first of the next visit, so its size is a Markov chain.

    With U(r) = Σ P(S_n ≤ r), a first size x leaves the room r = W − x. The visit then serves U(r),
    and ends at the size y with the chance P(B = y)·(U(r) − U(r − y)).
    """
    lattice = _Lattice.of(service, window)
    if lattice is None:
        return None
    points = floor(window / lattice.step)
    renewals = lattice.renewals(points + 1)
    room = points - lattice.sizes  # (values,)
    short = room[:, None] - lattice.sizes  # (values, values): r − y
    chain = lattice.chances * (renewals[room, None] - np.where(short < 0, 0, renewals[short]))
    size = len(room)
    system = np.vstack([chain.T - np.eye(size), np.ones(size)])
    first, _, rank, _ = np.linalg.lstsq(system, np.eye(size + 1)[-1])
    return float(first @ renewals[room]) if rank == size else None


class _Lattice(NamedTuple):
    """A service that takes `sizes` times the `step`, with these `chances`."""

    step: Fraction
    sizes: NDArray[np.int64]
    chances: NDArray[np.float64]

    @staticmethod
    def of(service: Distribution, horizon: Fraction) -> "_Lattice | None":
        if not isinstance(service, Discrete) or len(service.chances) > MOST_VALUES:
            return None
        atoms = service.atoms
        step = Fraction(gcd(*(x.numerator for x in atoms)), lcm(*(x.denominator for x in atoms)))
        if max(horizon, *atoms) / step > MOST_QUOTA_POINTS:
            return None
        sizes = np.array([int(value / step) for value in atoms])
        return _Lattice(step, sizes, np.array(list(atoms.values()), float))

    def renewals(self, points: int) -> NDArray[np.float64]:
        """U(r) for 0 ≤ r < points, from the renewal equation U(r) = 1 + Σ P(B = y)·U(r − y)."""
        positive = self.sizes > 0
        sizes, chances = self.sizes[positive], self.chances[positive]
        before = sizes[-1]  # zeros that stand for U at a negative r
        values = np.zeros(before + points)
        for start in range(before, len(values), sizes[0]):
            block = np.arange(start, min(start + sizes[0], len(values)))
            values[block] = (1 + values[block[:, None] - sizes] @ chances) / chances.sum()
        return values[before:]
