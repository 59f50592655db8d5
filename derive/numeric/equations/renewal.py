"""Mean waits with renewal arrivals, as corrections to the exact ones with Poisson arrivals.

In heavy traffic, the gaps of queue k add D_ik·(scv_k − 1) to the wait at queue i. Here D_ik is the
rise in that wait when the scv of service k grows by 1, plus half the mean service if i = k. At any
other load, a queue forgets its arrivals before their whole variability has shown. So scv_k − 1 is
replaced by its effect in the GI/M/1 queue that forgets as quickly. See docs/methods/renewal.md.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from derive import budgets
from derive.model.distributions import Discrete, Distribution, Gamma, Moments
from derive.model.queue import Queue
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.equations.dynamics import batch_mates, exhaustive_queues, wait_in_batch
from derive.numeric.equations.isolated import isolated_wait
from derive.numeric.equations.means import Means
from derive.numeric.families import excess
from derive.numeric.special import Array

DIFFERENCE_STEP = 0.01
"""Of a central difference, as a share of the room that an arrival rate has."""

# Where simulation finds errors near 10%. benchmarks/renewal.py tries these on other models.
MOST_FRAGILE = 0.025
"""The corrections' share of a wait, times the share by which they move with m_ik."""
CONSTANT_SCV, NEARLY_CONSTANT_SCV = 0.05, 0.2
"""Values of the scv of gaps. A queue with the first is always in doubt."""
MOST_PERIODIC = 0.05
"""The slopes D_ik of nearly constant gaps, as a share of the wait."""

MOST_SMOOTHING, SPACED = 0.1, (0.08, 0.95)
"""The share of its wait that a gated queue's own smooth gaps take off, if a cycle lasts for a share
of a gap in this range. They then keep its customers in different cycles, which GI/M/1 lacks."""
MOST_BURSTING, LEAST_SWAY = 0.15, 0.04
"""The share of its wait that a queue's own bursts add; unless the corrections move by less than the
second share with the relaxation times, as in heavy traffic."""
MOST_PHASE_BIAS = 0.05
"""Of `Renewal.phase_biases`."""

MOST_PROBES = 12
"""Among very many queues, so many unlike ones are enough to stand for the others."""

LONG_PAUSE = 0.15
"""Of the least gap, as a share of the mean. It keeps customers apart, which no scv shows."""


class Approximation(NamedTuple):
    """By queue."""

    waits: Array
    doubts: dict[int, str]
    """Why a wait may be off by more than 10%, for those that may."""
    residual_intervisits: Array
    """What switchovers and other queues add to the wait in isolation, by heavy traffic."""
    unknown_at_poll: set[int]
    """The queues whose polls may find over 10% more or fewer than with Poisson arrivals."""
    is_exact: bool = False


@lru_cache(maxsize=2)  # the choice of a method asks for the doubts, and its answer for the rest
def approximate(system: System) -> Approximation:
    """The mean waits of a stable system without routes, whose queues are gated or exhaustive."""
    first = system.queues[0]
    if len(system.queues) == 1 and first.interarrival and not (system.switching or first.batch):
        alone = isolated_wait(first.interarrival, first.service)
        if alone is not None:
            return Approximation(np.array([alone]), {}, np.zeros(1), set(), is_exact=True)
    renewal = Renewal(system)
    biased = np.flatnonzero(renewal.phase_biases() > MOST_PHASE_BIAS).tolist()
    return Approximation(*renewal.waits(), renewal.residual_intervisits(), set(biased))


class Sensitivities(NamedTuple):
    """Both are [i, k]: how the wait at queue i depends on the arrivals at queue k."""

    slopes: Array
    """D_ik."""
    relaxations: Array
    """m_ik = λ_k²·∂²(λ_i·w_i)/∂λ_k² / (4λ_i·D_ik): the relaxation time, in arrivals at queue k.

    In an M/M/1 queue it is ρ/(1 − ρ)².
    """


class Renewal:
    """A batch counts as one customer here, and the wait within it is added at the end."""

    def __init__(self, system: System) -> None:
        self.gaps = {k: q.interarrival for k, q in enumerate(system.queues) if q.interarrival}
        self.system = System(tuple(map(_poisson_twin, system.queues)), system.server)
        self.rates = np.array([queue.arrival_rate for queue in system.queues], float)
        self.b = np.array([queue.service.mean for queue in self.system.queues], float)
        self.scv = np.array([_scv(q.interarrival) if q.interarrival else 1 for q in system.queues])
        self.in_batch = np.array([wait_in_batch(queue) for queue in system.queues])
        self.poisson = _waits(self.system)
        """w_i, of the first customer of a batch."""
        traffic = Traffic.of(self.system)
        self.in_cycle = self.rates * system.switching * traffic.step / traffic.visits(system)
        """The mean number of arrivals from one poll of a queue to its next."""
        self.is_exhaustive = exhaustive_queues(system)

    def waits(self) -> tuple[Array, dict[int, str]]:
        """The approximation, which is exact for GI/M/1 with vacations, and the doubts about it."""
        streams = [k for k in self.gaps if self.b[k]]
        if len(streams) <= self._affordable():
            slopes, relaxations = self._of_every(streams)
        else:
            slopes, relaxations = self._of_some(streams)
        corrections, if_halved, if_doubled = slopes * self._felt(streams, relaxations)
        waits = self.poisson + self.in_batch + corrections.sum(axis=1)

        def share(parts: Array) -> Array:
            return _ratio(abs(parts).sum(axis=1), abs(waits))

        sway, own = share(if_doubled - if_halved), _ratio(corrections.diagonal(), abs(waits))
        is_fragile = share(corrections) * sway > MOST_FRAGILE
        is_fragile |= (own > MOST_BURSTING) & (sway > LEAST_SWAY)
        is_spaced = (own < -MOST_SMOOTHING) & ~self.is_exhaustive
        is_spaced &= (SPACED[0] < self.in_cycle) & (self.in_cycle < SPACED[1])
        is_periodic = share(slopes[:, self.scv < NEARLY_CONSTANT_SCV]) > MOST_PERIODIC
        is_periodic |= self.scv < CONSTANT_SCV
        is_odd = np.array([k in self.gaps and _is_odd(self.gaps[k]) for k in range(len(waits))])
        doubts = {}
        for index in np.flatnonzero(is_odd | (share(slopes[:, is_odd]) > MOST_PERIODIC)).tolist():
            doubts[index] = "it does not suit gaps that have few values, or are never short"
        for index in np.flatnonzero(is_spaced).tolist():
            doubts[index] = "smooth gaps put a gated queue's customers into different cycles"
        for index in np.flatnonzero(is_fragile | (waits < 0)).tolist():
            doubts[index] = "their effect is large, and at this load it is hard to tell"
        for index in np.flatnonzero(is_periodic).tolist():
            doubts[index] = "nearly constant gaps can fall in step with the server"
        return waits, doubts

    def phase_biases(self) -> Array:
        """By queue, about the share by which the mean length at a poll differs from Poisson's.

        At a gated queue it is 0, as the polls find all who come. An exhaustive visit ends at a
        biased point of a gap. Where most polls find nobody, those that do start one busy period
        each, so the length changes as the customers in a busy period do: by half the felt
        variability in GI/M/1. The bias is that of one gap, so it fades as the polls find more.
        """
        loads, biases = self.rates * self.b, np.zeros(len(self.b))
        felt = cache(lambda shape, relaxation: felt_variability(shape, np.array([relaxation]))[0])
        for k, gaps in self.gaps.items():
            if self.is_exhaustive[k] and self.in_cycle[k]:
                alone = abs(felt(_shape(gaps), loads[k] / (1 - loads[k]) ** 2)) / 2
                found = self.in_cycle[k] * (1 - loads[k])
                biases[k] = max(alone, loads[k] * abs(self.scv[k] - 1)) / (1 + 2 * found)
        return biases

    def _felt(self, streams: list[int], relaxations: Array) -> Array:
        """(3, N, N): the `felt_variability` at these times, at half and at twice them."""
        by_shape = defaultdict(list)
        for k in streams:
            by_shape[_shape(self.gaps[k])].append(k)
        felt = np.zeros((3, *relaxations.shape))
        for shape, alike in by_shape.items():
            distinct, places = np.unique(relaxations[:, alike].ravel(), return_inverse=True)
            values = felt_variability(shape, np.outer([1, 0.5, 2], distinct).ravel()).reshape(3, -1)
            felt[:, :, alike] = values[:, places].reshape(3, -1, len(alike))
        return felt

    def heavy_traffic_waits(self) -> Array:
        """The limit of the above (Bertsimas and Mourtzinou 1999, theorems 7 and 8)."""
        extra = self.scv - 1
        return self._with_more_scv(extra) + extra * self.b / 2 + self.in_batch

    def residual_intervisits(self) -> Array:
        """The heavy-traffic wait, less that of the queue in isolation (their theorem 4)."""
        b2 = np.array([queue.service.moments(2)[1] for queue in self.system.queues], float)
        extra, loads = (self.scv - 1) * self.b, self.rates * self.b
        isolated = (self.rates * b2 + extra) / (2 * (1 - loads)) + self.in_batch
        return (self.heavy_traffic_waits() - isolated).clip(0)

    def _affordable(self) -> int:
        """How many queues can have three Poisson solutions each, within the budget."""
        size, stages = len(self.b), len(self.system.server.stages)
        work = stages * (1500 + size**2 / 5)  # each stage calls NumPy, and updates a matrix
        if self.system.server.is_random:  # N² dense equations are built and solved
            work += 5 * size**4 + size**6 / 500
        return max(int(budgets.FOR_SENSITIVITIES / (3 * work)), 1)

    def _of_every(self, streams: list[int]) -> Sensitivities:
        size = len(self.b)
        slopes, relaxations = np.zeros((2, size, size))
        for k in streams:
            slopes[:, k] = self._with_more_scv(np.eye(size)[k]) - self.poisson
            slopes[k, k] += self.b[k] / 2
            relaxations[:, k] = _ratio(self._curvature(k), 4 * slopes[:, k])
        return Sensitivities(slopes, relaxations)

    def _of_some(self, streams: list[int]) -> Sensitivities:
        """Among many queues, each acts on the others in proportion to its λ·b², and m_ik/λ_k is a
        time that like queues share. It is found at a few queues, for their own and for other waits.
        """
        weights = self.rates * self.b**2
        shared = (self._with_more_scv(np.ones(len(weights))) - self.poisson) / weights.sum()
        slopes = np.outer(shared, weights) + np.diag(self.b / 2)
        relaxations = np.zeros_like(slopes)
        for probe, members in self._groups(streams).items():
            curvature, slope = self._curvature(probe), 4 * slopes[:, probe]
            is_other = np.arange(len(slope)) != probe
            scale = self.rates[members] / self.rates[probe]
            relaxations[:, members] = scale * _ratio(curvature @ is_other, slope @ is_other)
            relaxations[members, members] = scale * _ratio(curvature[probe], slope[probe])
        return Sensitivities(slopes, relaxations)

    def _groups(self, streams: list[int]) -> dict[int, list[int]]:
        """The most loaded queue, then each time the least like any so far; with those nearest."""
        queues, visits = self.system.queues, np.bincount(self.system.server.stages)
        kinds = [2 if queue.discipline.is_exhaustive else 1 for queue in queues]
        traits = np.array(
            [[self.rates[k], *queues[k].service.moments(2), visits[k], kinds[k]] for k in streams]
        )
        # Rounding keeps the choice the same at every load.
        traits = np.log(traits / traits.max(axis=0)).round(6)
        probe = int((traits[:, 0] + traits[:, 1]).argmax())
        nearest, distances = np.zeros(len(streams), int), np.full(len(streams), np.inf)
        for _ in range(min(self._affordable() + 1, MOST_PROBES)):
            to_probe = abs(traits - traits[probe]).sum(axis=1)
            nearest[to_probe < distances] = streams[probe]
            distances = np.minimum(distances, to_probe)
            probe = int(distances.argmax())
        return {int(k): np.compress(nearest == k, streams).tolist() for k in np.unique(nearest)}

    def _curvature(self, k: int) -> Array:
        """λ_k²·∂²(λ_i·w_i)/∂λ_k² / λ_i for each i, by a central difference."""
        idle, load = 1 - self.rates @ self.b, self.rates[k] * self.b[k]
        step = DIFFERENCE_STEP * idle / (idle + load)
        total = -2 * self.poisson
        for factor in (1 - step, 1 + step):
            queues = list(self.system.queues)
            queues[k] = replace(queues[k], arrival_rate=self.rates[k] * factor)
            waits = _waits(replace(self.system, queues=tuple(queues)))
            waits[k] *= factor
            total += waits
        return total / step**2

    def _with_more_scv(self, extra: Array) -> Array:
        """The Poisson waits when the scv of each service is greater by this much."""
        queues = list(self.system.queues)
        for k in np.flatnonzero(extra):
            b, b2 = queues[k].service.moments(2)
            queues[k] = replace(queues[k], service=Moments((b, b2 + extra[k] * b * b)))
        return _waits(replace(self.system, queues=tuple(queues)))


def felt_variability(gaps: Distribution, relaxations: Array) -> Array:
    """What stands for scv − 1 at a queue with the relaxation time m, counted in arrivals.

    It tends to scv − 1 as m grows, and to 0 as m vanishes. For Poisson gaps it is always 0.

    The GI/M/1 queue at the load r with r/(1 − r)² = m has the root σ = A((1 − σ)/r) in (0, 1),
    where A is the transform of a gap of mean 1. The result is 2(σ − r)/(1 − σ).
    """
    relaxations = relaxations.clip(1e-30, 1e12)
    root = np.sqrt(1 + 4 * relaxations)
    load, idle = 4 * relaxations / (1 + root) ** 2, 2 / (1 + root)

    def surplus(log_x: Array) -> Array:
        """With x = 1 − σ, this falls through 0 at the root."""
        x = np.exp(log_x)
        return -excess(gaps, (-x / load).astype(complex)).real / x - 1

    # By Jensen's inequality no gaps give a greater x than constant ones, whose x is below this.
    high = np.log(np.minimum(2 * idle / load, 1))
    low = high - np.log(1e3 * (1 + _scv(gaps)))
    for _ in range(12):  # bisections, until secants are safe
        middle = (low + high) / 2
        is_below = surplus(middle) > 0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    at_low, at_high = surplus(low), surplus(high)
    for _ in range(4):  # secants
        share = _ratio(at_high, at_high - at_low)
        low, at_low, high = high, at_high, np.minimum(high + share.clip(-1, 1) * (low - high), 0)
        at_high = surplus(high)
    return 2 * (idle * np.exp(-high) - 1)


def _shape(gaps: Distribution) -> Distribution:
    """With the mean 1. Where only moments are given, a gamma with the first two."""
    if not isinstance(gaps, Moments):
        return gaps.scaled(1 / float(gaps.mean))
    scv = _scv(gaps)
    return Gamma(1.0, scv) if scv > 1e-9 else Discrete((1.0,))


def _is_odd(gaps: Distribution) -> bool:
    return isinstance(gaps, Discrete) or bool(gaps.least >= LONG_PAUSE * gaps.mean)


def _poisson_twin(queue: Queue) -> Queue:
    b, b2 = map(float, queue.service.moments(2))
    size = float(queue.batch.mean) if queue.batch else 1.0
    service = Moments((size * b, size * (b2 + batch_mates(queue) * b * b)))
    return Queue(queue.name, queue.arrival_rate, service, queue.discipline)


def _waits(system: System) -> Array:
    return Means(system, Traffic.of(system)).waits


def _scv(time: Distribution) -> float:
    mean, square = map(float, time.moments(2))
    return square / mean / mean - 1


def _ratio(top: Array, bottom: Array) -> Array:
    """It is 0 where the bottom is."""
    return top / np.where(bottom == 0, np.inf, bottom)
