"""First and second factorial moments of the queue lengths at polls, by linear algebra.

This covers routed customers and any order of the server, at a cost that does not depend on the
load. A visit maps the mean to A·f and the second moments to A·F·Aᵀ + noise, where A differs from
the identity in one column. Moments are weighted by each stage's share of the polls.
"""

from typing import NamedTuple

import numpy as np

from derive.model.system import System
from derive.model.traffic import Traffic, routes, transitions
from derive.numeric.durations import Array


class Services:
    """What a service and a visit do to the queues; matrices have a row for each queue served.

    A queue that nobody joins gets ghosts: customers who take no time, and so only observe.
    """

    def __init__(self, system: System, traffic: Traffic) -> None:
        self.real = traffic.joins > 0
        ghosts = np.where(self.real, 0, traffic.joins.max() or 1.0)
        self.rates, self.joins = traffic.arrivals + ghosts, traffic.joins + ghosts
        pairs = zip(system.queues, self.real, strict=True)
        self.b, self.b2 = np.array(
            [q.service.moments(2) if r else (0, 0) for q, r in pairs], float
        ).T
        # In heavy traffic, the variability of renewal arrivals acts like that of the services.
        self.bursts = np.zeros(len(self.b))
        for index, queue in enumerate(system.queues):
            if queue.interarrival:
                gap, square = queue.interarrival.moments(2)
                self.bursts[index] = square / (gap * gap) - 2
        self.b2 += self.bursts * self.b**2
        self.routes = routes(system) * self.real[:, None]
        self.exhaustive = np.array([queue.discipline == "exhaustive" for queue in system.queues])

        identity, b = np.eye(len(self.b)), self.b[:, None]
        self.drift = b * self.rates + self.routes - identity
        """The mean change of the queue lengths in one service."""
        self.served = np.ones(len(self.b))
        """Services in a visit, for each customer that it finds."""
        self.served[self.exhaustive] = -1 / self.drift.diagonal()[self.exhaustive]
        self.change = self.drift * self.served[:, None]
        own = self.change * self.exhaustive[:, None]
        self.seen = self.rates + self.rates[:, None] * own
        moved = self.routes + self.routes.diagonal()[:, None] * own
        self.noise = (self.b2[:, None] * self.seen / 2 + b * moved) * self.served[:, None]
        """The offspring of one customer has the factorial moments seen·noiseᵀ + noise·seenᵀ."""


class Polls(NamedTuple):
    """By stage, with q its queue: E[X], E[X_q·X] without X_q itself, and the switchover's area.

    An area is a queue length integrated over time. `squares` has all second moments, if asked for.
    """

    means: Array
    rows: Array
    switching: Array
    squares: list[Array]


def on_a_tour(system: System, traffic: Traffic, services: Services, squares: bool = False) -> Polls:
    """One cycle gives a Lyapunov equation for the first poll, and the others follow: O(N³)."""
    stages, size, rates = list(system.server.stages), len(services.b), services.rates
    r, r2 = _switchovers(system)
    change, arrivals = services.change[stages], r[:, None] * rates
    cycle = np.eye(size + 1, size)  # transposed; the last row is the image of an empty system
    for queue, step, arrived in zip(stages, change, arrivals, strict=True):
        cycle += cycle[:, queue, None] * step
        cycle[-1] += arrived
    means = np.empty((len(stages) + 1, size))
    means[0] = _sum_of_powers(cycle[:-1].T, cycle[-1], False)
    for s, queue in enumerate(stages):
        means[s + 1] = means[s] + means[s, queue] * change[s] + arrivals[s]
    switching = system.switching * r[:, None] * (means[1:] - arrivals) + r2[:, None] * rates / 2

    # A stage adds leftᵀ·right to the second moments. Only the first two terms depend on them.
    noise = services.noise[stages] * means[range(len(stages)), stages][:, None]
    flows, seen = np.broadcast_to(rates, change.shape), services.seen[stages]
    lefts = np.stack([change, change, seen, noise, flows, switching], axis=1)
    rights, halves = lefts[:, [1, 0, 3, 2, 5, 4]], change / 2
    rows, kept = np.empty_like(change), []

    def sweep(moments: Array, keep: bool) -> Array:
        for queue, left, right, half, row in zip(stages, lefts, rights, halves, rows, strict=True):
            kept.extend([moments] * keep)
            row[:] = moments[queue]
            left[1] = right[0] = row + row[queue] * half
            moments = moments + left.T @ right
        return moments

    sweep(_sum_of_powers(cycle[:-1].T, sweep(np.zeros((size, size)), False), True), squares)
    share = traffic.shares[0]
    return Polls(means[:-1] * share, rows * share, switching * share, [x * share for x in kept])


def in_random_order(system: System, traffic: Traffic, services: Services) -> Polls:
    """Each moment is followed from stage to stage until one of its queues is served.

    That leaves N² unknowns, the rows, in place of N³.
    """
    size, rates, chances = len(services.b), services.rates, transitions(system)
    identity, every = np.eye(size), np.arange(size)
    timed = np.zeros((2, size, size))
    sources, targets = np.array([move[:2] for move in system.server.moves]).T
    timed[:, sources, targets] = _switchovers(system)
    r, r2 = timed * chances
    children = services.change + identity

    found = services.joins * traffic.step / services.served
    inflow = chances.T @ (found[:, None] * children) + np.outer(traffic.shares @ r, rates)
    kept = identity - chances.T * (1 - identity)[:, None, :]
    means = np.linalg.solve(kept, inflow.T[..., None])[..., 0].T
    left = system.switching * (means + found[:, None] * services.change)
    entering = r.T @ left + np.outer(traffic.shares @ r2, rates) / 2
    switching = r.sum(axis=1)[:, None] * left + np.outer(traffic.shares * r2.sum(axis=1), rates) / 2

    matrix, known = np.zeros((size, size, size, size)), np.empty((size, size))
    for j in every:
        survives = (1 - identity) * (every != j)
        unit = np.broadcast_to(identity[j][:, None], (size, size, 1))
        at_poll = np.linalg.solve(identity - survives[:, :, None] * chances, unit)[..., 0]
        at_end = at_poll @ chances.T  # [k, s]: the weight of the end of visit s in E[X_j·X_k]
        matrix[j, every, :, every] -= at_end * children[:, j] * (1 - identity)
        matrix[j, :, :, j] -= at_end * children.T * (every != j)
        matrix[j][:, every, every] -= at_end * children.T * children[:, j]
        matrix[j, every, j, every] += 1
        noise = services.seen[:, j] * services.noise.T + services.noise[:, j] * services.seen.T
        switched = rates[j] * entering.T + np.outer(rates, entering[:, j])
        known[j] = (at_end * noise * found + at_poll * switched).sum(axis=1)
    scale, square = np.outer(services.joins, services.joins).ravel(), matrix.reshape(size**2, -1)
    square *= scale
    square /= scale[:, None]
    rows = np.linalg.solve(square, known.ravel() / scale) * scale
    return Polls(means, rows.reshape(size, size), switching, [])


def _switchovers(system: System) -> Array:
    """Two moments of each move. If none takes time, their derivatives by a common length."""
    moves = system.server.moves
    return np.array(
        [m.switchover.moments(2) if system.switching else (1, 0) for m in moves], float
    ).T


def _sum_of_powers(matrix: Array, total: Array, two_sided: bool) -> Array:
    """Σ Mⁿ·total or Σ Mⁿ·total·Mⁿᵀ, doubling the terms each round. None of them is negative."""
    for _ in range(64):
        more = matrix @ total @ matrix.T if two_sided else matrix @ total
        total = total + more
        if (abs(more) <= 1e-9 * abs(total)).all():  # what is left is the square of that
            break
        matrix = matrix @ matrix
    return total
