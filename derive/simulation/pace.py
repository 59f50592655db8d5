"""What the model says of a run before it starts: its rate of services and its relaxation time.

These are rough figures from heavy traffic. They choose a run's shape and its warnings, and no
estimate is made from them.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import frexp, inf, isfinite, lcm

import numpy as np

from derive.model.distributions import Discrete, Distribution
from derive.model.queue import Queue
from derive.model.system import System
from derive.model.traffic import Floats, Traffic
from derive.model.values import exact
from derive.simulation.loop.records import Mask

NEARLY_PERIODIC = 0.1
"""The scv of a stream's gaps below which it is slow to forget its offset."""

LEAST_DOUBTFUL_SLACK = 0.05
"""The slack, 1 − effective load, that is assumed where only bounds on it are known."""

FILLING_SHARE = 0.25
"""This share of the room in overloaded buffers adds to the relaxation time, as tuned by trial."""

WILD = 100.0
"""In place of an infinite moment, the ratio of successive moments grows by this factor."""


@dataclass(frozen=True)
class Pace:
    """`rate` is the services in a unit of time, and `steps` the arrivals and polls for each one.

    `relaxation` is the relaxation time, in services. `time_scale` is the rough size of a wait.
    `doubtful` marks the queues whose stability only a run can tell. `is_periodic` says that some
    stream keeps its offset for long, so that a single replication would see only one.
    """

    rate: float
    steps: float
    relaxation: float
    time_scale: float
    doubtful: Mask
    is_periodic: bool

    @staticmethod
    def of(system: System, traffic: Traffic) -> "Pace":
        queues, visits = system.queues, traffic.visits(system)
        is_fixed = np.array([queue.discipline.has_fixed_length for queue in queues])
        buffers = np.array([queue.buffer or 0 for queue in queues], float)
        windows = float((visits * is_fixed) @ [float(queue.window or 0) for queue in queues])
        overhead = traffic.most_overhead(system)
        load = traffic.loads[~is_fixed].sum()
        effective = traffic.most_effective_loads(system)
        is_known = traffic.edge(system).is_exact
        slack = _slack(effective, traffic.effective_loads(system), is_known, buffers)

        rate = _service_rate(system, traffic, buffers, traffic.leg + windows)
        cycle = overhead / visits.min() / slack
        in_cycle = min(rate * cycle, buffers.sum()) if buffers.all() else rate * cycle
        filling = FILLING_SHARE * buffers[effective > 1].sum()
        relaxation = _work_relaxation(system, traffic, rate, slack) + (in_cycle + filling) / slack
        relaxation *= traffic.joins.sum() / traffic.arrivals.sum()  # the services per customer

        polls = float(len(traffic.shares))
        if traffic.leg + windows:
            polls = max(1 - load, 0) / ((traffic.leg + windows) * rate)
        longest = max(float(queue.service.mean) for queue in queues)
        return Pace(
            rate,
            polls + traffic.joins.sum() / rate,
            float(1 + relaxation + rate * _common_period(system)),
            2.0 ** frexp(longest / slack + cycle)[1],  # a power of two rounds nothing
            traffic.doubtful(system),
            any(map(_keeps_its_offset, queues)),
        )


def moments_in_means(time: Distribution, count: int) -> Floats:
    """E[(T/mean)^j] for j from 0 to `count`. They are 1 for a time that is always 0."""
    mean = float(time.mean)
    if not mean:
        return np.ones(count + 1)
    if isinstance(time, Discrete):
        values, chances = time.arrays
        return chances @ (values[:, None] / mean) ** np.arange(count + 1)
    if 1 <= mean < 1e6:  # as for any batch, which cannot be scaled
        return np.array([1, *time.moments(count)], float) / mean ** np.arange(count + 1)
    return np.array([1, *time.scaled(1 / mean).moments(count)], float)


def scv(time: Distribution | None, absent: float = 0.0) -> float:
    if time is None:
        return absent
    return float(max(_tamed_moments(time)[2] - 1, 0))


def dispersion(queue: Queue) -> float:
    """The long-run index of dispersion of the arrivals, with the gaps' scv taken as at least 1."""
    size = float(queue.batch.mean) if queue.batch else 1.0
    return size * (max(scv(queue.interarrival), 1) + scv(queue.batch))


@lru_cache(maxsize=16)
def _tamed_moments(time: Distribution) -> Floats:
    moments = moments_in_means(time, 3)
    for order in (2, 3):
        if not isfinite(moments[order]):
            moments[order] = WILD * moments[order - 1] ** 2 / moments[order - 2]
    return moments


def _slack(most: Floats, least: Floats, is_known: bool, buffers: Floats) -> float:
    """How far the tightest queue is from its edge, given bounds on each queue's effective load.

    Buffers bound the work from above too, so the relaxation time is finite even with no slack.
    """
    walls = 2 / buffers.sum() if buffers.any() else 0.0
    if is_known and not buffers.any():
        return float(1 - least.max())
    unbuffered = np.minimum(np.maximum(1 - most, max(LEAST_DOUBTFUL_SLACK, walls)), 1 - least)
    buffered = np.maximum(abs(1 - most), walls)
    return float(min(np.where(buffers > 0, buffered, unbuffered).min(), 1.0))


def _service_rate(system: System, traffic: Traffic, buffers: Floats, leg: float) -> float:
    """The rate at which customers come to the queues, less what the buffers must turn away."""
    rates = traffic.joins / np.where(buffers > 0, max(traffic.load, 1), 1)
    if leg:
        most = [
            min(queue.limit or inf, size) if size else inf
            for queue, size in zip(system.queues, buffers, strict=True)
        ]
        rates = np.minimum(rates, most * traffic.visits(system) / leg)
    return float(rates.sum())


def _work_relaxation(system: System, traffic: Traffic, rate: float, slack: float) -> float:
    """The relaxation time of the work, in services.

    The work is a random walk with the drift −slack, which needs variance/slack² steps to cross its
    range. The time to clear one long job, E[B³]/(3·E[B²]·slack), is added.
    """
    variance, second, third = 0.0, 0.0, 0.0
    for queue, joins in zip(system.queues, traffic.joins, strict=True):
        services = float(queue.service.mean) * rate  # the mean service, in mean times between two
        moments = _tamed_moments(queue.service)
        share = joins / traffic.joins.sum()
        variance += share * services**2 * (moments[2] - 1 + dispersion(queue))
        second += share * services**2 * moments[2]
        third += share * services**3 * moments[3]
    return variance / slack**2 + (third / (3 * second * slack) if second else 0.0)


def _is_constant(gaps: Distribution) -> bool:
    return bool(gaps.least == gaps.greatest)


def _keeps_its_offset(queue: Queue) -> bool:
    """Gaps of 10 or 20 are far from constant, but they too keep their offset, modulo 10."""
    gaps = queue.interarrival
    if gaps is None or (queue.offset is not None and _is_constant(gaps)):
        return False
    return isinstance(gaps, Discrete) or scv(gaps) < NEARLY_PERIODIC


def _common_period(system: System) -> float:
    """The time after which the constant streams with fixed offsets are all as they began."""
    periods = {
        Fraction(exact(queue.interarrival.least))
        for queue in system.queues
        if queue.interarrival and queue.offset is not None and _is_constant(queue.interarrival)
    }
    if not periods:
        return 0.0
    ratios = [(period / min(periods)).limit_denominator(10**6) for period in periods]
    return float(min(periods)) * min(lcm(*(ratio.numerator for ratio in ratios)), 10**9)
