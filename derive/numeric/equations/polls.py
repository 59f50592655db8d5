"""The first and second factorial moments of the queue lengths X at polls, by linear algebra.

A visit to queue q replaces each customer there by its offspring. With d the mean change for one
such customer, A = I + d·e_qᵀ, and V the factorial moments of its offspring, the visit maps

    f = E[X]                     to   A·f,
    F = E[X·Xᵀ] − diag(E[X])     to   A·F·Aᵀ + f_q·V.

A switchover with the moments r and r₂ then brings the arrivals λ, of which β are pairs in a batch:

    f to f + r·λ,   and F to F + area·λᵀ + λ·areaᵀ + r·diag(β),   where area = r·f + r₂·λ/2.

The cost does not depend on the load. Below, N counts the queues and S the stages. Everything is in
the units of `Dynamics`, and weighted by the stage's share of the polls.
"""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from derive.model.system import System
from derive.model.traffic import Traffic, transitions
from derive.numeric import lyapunov
from derive.numeric.equations.dynamics import Dynamics
from derive.numeric.special import Array
from derive.threads import all_threads

WORTH_ALL_THREADS = 32
"""With more queues in random order, the dense equations are large enough to gain from threads."""


class Polls(NamedTuple):
    means: Array
    """(S, N): f at each stage."""
    rows: Array
    """(S, N): the row of F that belongs to the stage's own queue."""
    switchover_areas: Array
    """(S, N): the queue lengths, integrated over the switchover that follows the stage."""
    squares: list[Array]
    """The whole of F at each stage, if it was asked for."""


def on_a_tour(system: System, traffic: Traffic, dynamics: Dynamics, squares: bool = False) -> Polls:
    """One cycle gives a Lyapunov equation for the first poll, and the others follow: O(N³)."""
    stages, size = list(system.server.stages), len(system.queues)
    change = dynamics.change[stages]
    arrived = np.outer(dynamics.r, dynamics.arrivals)

    # A cycle maps f to M·f + c. Row j < N below is column j of M, and the last row is c.
    images = np.eye(size + 1, size)
    for stage, queue in enumerate(stages):
        images += images[:, queue, None] * change[stage]
        images[-1] += arrived[stage]
    cycle, from_empty = images[:-1].T, images[-1]

    means = np.empty((len(stages) + 1, size))
    means[0] = lyapunov.sum_of_powers(cycle, from_empty[:, None], one_sided=True)[:, 0]
    for stage, queue in enumerate(stages):
        means[stage + 1] = means[stage] + means[stage, queue] * change[stage] + arrived[stage]
    areas = np.outer(dynamics.r2, dynamics.arrivals) / 2
    if system.switching:
        areas += dynamics.r[:, None] * (means[1:] - arrived)

    # A cycle maps F to M·F·Mᵀ + C, so C is the image of F = 0.
    tour = _Tour(dynamics, stages, means[range(len(stages)), stages], areas)
    from_zero, _, _ = tour.go_round(np.zeros((size, size)))
    _, rows, kept = tour.go_round(lyapunov.sum_of_powers(cycle, from_zero), squares)
    share = traffic.shares[0]
    return Polls(means[:-1] * share, rows * share, areas * share, [x * share for x in kept])


class _Tour:
    """Carries F round the stages. `found` is f_q at each."""

    def __init__(self, dynamics: Dynamics, stages: list[int], found: Array, areas: Array) -> None:
        self.stages, self.change = stages, dynamics.change[stages]
        found, offspring = found[:, None], dynamics.offspring[stages]
        # A stage adds a diagonal, and u·vᵀ + v·uᵀ for each of these pairs (u, v): all (S, N).
        pairs = [
            (self.change, np.empty_like(areas)),  # A·F·Aᵀ − F, whose v `go_round` fills in
            (dynamics.inflow[stages], found * dynamics.half_pairs[stages]),
            (offspring, found * dynamics.batches_served[stages, None] * offspring / 2),
            (np.broadcast_to(dynamics.arrivals, areas.shape), areas),
        ]
        # With the rows u, v, … on the left and v, u, … on the right, one product adds them all.
        self.lefts = np.stack([side for u, v in pairs for side in (u, v)], axis=1)  # (S, 8, N)
        self.rights = np.stack([side for u, v in pairs for side in (v, u)], axis=1)
        self.diagonals = found * dynamics.batches_left[stages]
        self.diagonals += np.outer(dynamics.r, dynamics.batch_pairs)

    def go_round(self, moments: Array, keep: bool = False) -> tuple[Array, Array, list[Array]]:
        """F one cycle later; each stage's own row of it; and, if wanted, all of it at each."""
        rows, kept, has_batches = np.empty_like(self.change), [], self.diagonals.any()
        for stage, queue in enumerate(self.stages):
            if keep:
                kept.append(moments)
            own = moments[queue]
            rows[stage] = own
            v = own + own[queue] / 2 * self.change[stage]  # of the first pair: F_q + F_qq·d/2
            left, right = self.lefts[stage], self.rights[stage]
            left[1] = v
            right[0] = v
            moments = moments + left.T.dot(right)
            if has_batches:
                moments += np.diag(self.diagonals[stage])
        return moments, rows, kept


def in_random_order(system: System, traffic: Traffic, dynamics: Dynamics) -> Polls:
    """Stage s polls queue s. A moment passes unchanged through the visits to all other queues."""
    size, chances, arrivals = len(system.queues), transitions(system), dynamics.arrivals
    # [s, t]: the chance of the move from s to t, times a moment of its switchover.
    r, r2 = np.zeros((2, size, size))
    for move, first, second in zip(system.server.moves, dynamics.r, dynamics.r2, strict=True):
        r[move.source, move.target] = first * chances[move.source, move.target]
        r2[move.source, move.target] = second * chances[move.source, move.target]

    # The visits serve all who join, which gives f_s(s). Each f(j) then solves its own S equations.
    found = dynamics.step / dynamics.served
    time_before = traffic.shares @ r
    added = chances.T @ (found[:, None] * dynamics.offspring) + np.outer(time_before, arrivals)
    is_kept = 1 - np.eye(size)  # [j, s]
    matrices = np.eye(size) - chances.T * is_kept[:, None, :]  # [j, t, s]
    means = np.linalg.solve(matrices, added.T[..., None])[..., 0].T

    at_ends = means + found[:, None] * dynamics.change if system.switching else np.zeros_like(means)
    areas_before = r.T @ at_ends + np.outer(traffic.shares @ r2, arrivals) / 2
    areas_after = r.sum(axis=1)[:, None] * at_ends
    areas_after += np.outer(traffic.shares * r2.sum(axis=1), arrivals) / 2
    rows = _rows_in_random_order(dynamics, chances, found, time_before, areas_before)
    return Polls(means, rows, areas_after, [])


def _rows_in_random_order(
    dynamics: Dynamics, chances: Array, found: Array, time_before: Array, areas_before: Array
) -> Array:
    """The N² unknowns U[j, k] = F_j(j, k), in place of all N³ second moments.

    A poll of j finds whatever was added to F(j, k) since the last visit to j or k. With o the mean
    offspring, a visit to s adds

        [j ≠ s]·U[s, j]·o[s, k] + [k ≠ s]·U[s, k]·o[s, j] + U[s, s]·o[s, j]·o[s, k] + f_s·V_s(j, k).
    """
    size, offspring, arrivals = len(found), dynamics.offspring, dynamics.arrivals
    identity, every = np.eye(size), np.arange(size)
    matrix = np.zeros((size, size, size, size))  # the equation [j, k], then the unknown
    known = np.empty((size, size))
    for j in every:
        # All arrays are [k, s]. How much of what is added to F(j, k) reaches the poll of j, if it
        # is added before the poll of s, and if in the visit to s:
        is_kept = (1 - identity) * (every != j)
        target = np.broadcast_to(identity[j][:, None], (size, size, 1))
        from_poll = np.linalg.solve(identity - is_kept[:, :, None] * chances, target)[..., 0]
        from_visit = from_poll @ chances.T

        matrix[j, every, j, every] = 1
        matrix[j, :, :, j] -= from_visit * offspring.T * (every != j)  # U[s, j]
        matrix[j, every, :, every] -= from_visit * offspring[:, j] * (1 - identity)  # U[s, k]
        matrix[j][:, every, every] -= from_visit * offspring.T * offspring[:, j]  # U[s, s]

        in_visit = dynamics.inflow[:, j] * dynamics.half_pairs.T
        in_visit += dynamics.half_pairs[:, j] * dynamics.inflow.T
        in_visit += dynamics.batches_served * offspring[:, j] * offspring.T
        in_visit[j] += dynamics.batches_left[:, j]
        in_switchover = arrivals[j] * areas_before.T + np.outer(arrivals, areas_before[:, j])
        in_switchover[j] += time_before * dynamics.batch_pairs[j]
        known[j] = (from_visit * in_visit * found + from_poll * in_switchover).sum(axis=1)
    with all_threads() if size > WORTH_ALL_THREADS else nullcontext():
        return np.linalg.solve(matrix.reshape(size**2, -1), known.ravel()).reshape(size, size)
