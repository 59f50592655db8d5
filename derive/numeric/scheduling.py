"""Who goes first inside a queue.

Behind a gate, every rule is a mixture of classes. A customer of a class waits for some of the work
that arrived before it in its cycle, and for some of the work that arrives after it (Boxma, Bruin
and Fralix 2008, eq. 22).
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.numeric.analytic import Duration
from derive.numeric.arithmetic import Plain, PowerSeries
from derive.numeric.families import excess
from derive.numeric.sizes import SizeQuadrature, every_size
from derive.numeric.special import Array


class Classes(NamedTuple):
    """By column: the log-transforms of the delaying work per unit of `past` and `future` time.

    `own` is the excess of the transform of the customer's own service.
    """

    weights: Array
    past: Array
    future: Array
    own: Array


def classes(
    arithmetic: Plain, queue: Queue, service: Duration, sizes: SizeQuadrature | None, nodes: int
) -> Classes:
    """`sizes` matters under PS and SJF, and `nodes` under ROS."""
    rate = float(queue.arrival_rate)
    if sizes and queue.scheduling.is_by_size:
        own = arithmetic.exponentials(sizes.values)
        smaller = sizes.below(arithmetic.exponentials)  # E[exp(tB) − 1; B < size]
        if queue.scheduling is Scheduling.SJF:  # ties go first come, first served
            return Classes(sizes.weights, rate * (smaller + sizes.tied * own), rate * smaller, own)
        shared = rate * (smaller + (sizes.tied + sizes.above) * own)  # each takes min(B, size)
        return Classes(sizes.weights, shared, shared, own)
    own = arithmetic.apply(service, arithmetic.t)
    work = rate * own
    if (
        queue.scheduling is Scheduling.ROS
    ):  # a customer's rank is uniform, and that share goes before it
        ranks, weights = leggauss(nodes)
        return Classes(weights / 2, work * (1 + ranks) / 2, work * (1 + ranks) / 2, own)
    if queue.scheduling is Scheduling.LCFS:
        return Classes(np.ones(1), np.zeros_like(work), work, own)
    return Classes(np.ones(1), work, np.zeros_like(work), own)


def from_first_come(queue: Queue, waits: list[float], sizes: SizeQuadrature | None) -> list[Array]:
    """Up to two moments of the wait, by size, from those under FCFS. There are no routes."""
    rate, (b, b2) = float(queue.arrival_rate), map(float, queue.service.moments(2))
    rho, mean = rate * b, waits[0]
    has_second = len(waits) > 1 and queue.discipline.is_exhaustive
    if not queue.scheduling.is_by_size or not sizes:  # the order leaves the mean alone
        moments = [np.array([mean])]
        if has_second:
            growth = {
                Scheduling.FCFS: 1,
                Scheduling.LCFS: 1 / (1 - rho),
                Scheduling.ROS: 2 / (2 - rho),
            }[queue.scheduling]
            moments.append(np.array([waits[1] * growth]))
        return moments
    # Row 1 is the load of the work that goes first, and row 2 is λ·E[B²]/2 for that work.
    _, past, future, _ = classes(PowerSeries(2), queue, Duration(queue.service), sizes, 0)
    if not queue.discipline.is_exhaustive:  # the FCFS mean is (1 + ρ) times the residual cycle
        return [mean / (1 + rho) * (1 + past[1] + future[1])]
    # Under SJF a customer waits for the residual service or intervisit time, stretched by the busy
    # periods of the jobs that go first: of those up to its size, and of the smaller ones.
    residual, up_to, smaller = mean * (1 - rho), 1 - past[1], 1 - future[1]
    moments = [residual / (up_to * smaller)]
    if has_second:
        residual_square = waits[1] * (1 - rho) - rate * b2 * mean
        stretch = 2 * residual * (past[2] / up_to + future[2] / smaller)
        moments.append((residual_square + stretch) / (up_to * smaller**2))
    return moments


def shared_mean(queue: Queue, first_come: float) -> float:
    """The mean wait under exhaustive PS, from that under FCFS.

    E[T] = b/(1 − ρ) + (1 − ρ)E[R_I](1 + 2λ∫m²), where R_I is the residual intervisit time.
    """
    rate, (b, b2) = float(queue.arrival_rate), map(float, queue.service.moments(2))
    if not (rho := rate * b):
        return first_come
    vacation = (1 - rho) * first_come - rate * b2 / 2
    return b * rho / (1 - rho) + vacation * (1 + 2 * rate * renewal_square(queue))


def renewal_square(queue: Queue) -> float:
    """∫m², where m = G + λG∗m and G(x) = P(B > x).

    By Parseval's identity it is ∫G² and an integral over frequencies that falls off quickly.
    """
    rate, (b, b2) = float(queue.arrival_rate), map(float, queue.service.moments(2))
    sizes, step = every_size(queue.service), 0.002
    shorter = sizes.weights @ (sizes.values * (2 * sizes.above + sizes.tied))  # E[min(B, B′)]
    lowest = 1e-13 * (1 - rate * b) * b / b2
    frequencies = np.exp(np.arange(np.log(lowest), np.log(1e6 / b), step))
    # G has the Fourier transform g, and m has g/(1 − λg).
    g = excess(queue.service, 1j * frequencies) / (1j * frequencies)
    rest = abs(g) ** 2 * (abs(1 - rate * g) ** -2 - 1) @ frequencies * step / np.pi
    return float(shorter + rest)
