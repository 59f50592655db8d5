"""Mean queue lengths at an arbitrary time, and by Little's law the mean waits."""

import numpy as np

from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.equations import polls
from derive.numeric.equations.dynamics import Dynamics, wait_in_batch
from derive.numeric.special import Array


class Means:
    """The mean waits with Poisson arrivals, under FCFS, LCFS or ROS.

    An area is a number waiting, integrated over time, per poll of the server. The arrays by stage
    are in the units of `Dynamics`; `waits` and what the methods return are in the model's.
    """

    def __init__(self, system: System, traffic: Traffic, squares: bool = False) -> None:
        self.system, self.traffic = system, traffic
        self.dynamics = dynamics = Dynamics(system, traffic)
        if system.server.is_random:
            self.polls = polls.in_random_order(system, traffic, dynamics)
        else:
            self.polls = polls.on_a_tour(system, traffic, dynamics, squares)
        self._queues = np.array(system.server.stages)
        self._own = np.arange(len(self._queues)), self._queues
        self.found = self.polls.means[self._own]
        """By stage, E[X_q] at its own queue q."""
        self.pairs = self.polls.rows[self._own]
        """By stage, E[X_q(X_q − 1)]."""
        self.services = self.found * dynamics.served[self._queues]
        """By stage, the services in its visit."""
        self.visit_areas = self._visit_areas()
        """By stage and queue."""
        areas = (self.visit_areas + self.polls.switchover_areas).sum(axis=0)
        self.waits: Array = areas / dynamics.step * dynamics.unit
        # At a queue that nobody joins, a real customer would also wait for its own batch.
        for index in np.flatnonzero(~dynamics.is_joined):
            self.waits[index] += wait_in_batch(system.queues[index])

    def _visit_areas(self) -> Array:
        """From the numbers waiting, summed over the starts of a visit's services: all (S, N).

        With F the factorial moments at the poll of q, d the drift and n the mean number of
        services, that sum at queue j is

            gated:        F_qj + F_qq·d_j/2
            exhaustive:   served·(G_j + served·G_q·d_j/2),   where G_j = F_qj + n·J_j

        and J_j = E[Y_q·(Y_j − [j = q])] for the numbers Y who join in one service. The second holds
        because the visit ends at X_q = 0, so its services remove all pairs G that ever exist.
        """
        dynamics, queues, rows = self.dynamics, self._queues, self.polls.rows
        b, b2 = dynamics.load[queues, None], dynamics.b2[queues, None]
        drift, served = dynamics.drift[queues], dynamics.served[queues, None]
        services, arrivals = self.services[:, None], dynamics.arrivals
        if_gated = rows + self.pairs[:, None] / 2 * drift

        own_arrivals, routes = arrivals[queues, None], dynamics.routes[queues]
        joining = b2 * own_arrivals * arrivals
        routed = own_arrivals * routes + routes[self._own][:, None] * arrivals
        joining += dynamics.service[queues, None] * routed
        joining[self._own] += (dynamics.load * dynamics.batch_pairs)[queues]  # J
        removed = rows + services * joining  # G
        if_exhaustive = served * (removed + served * removed[self._own][:, None] / 2 * drift)

        at_starts = np.where(dynamics.is_exhaustive[queues, None], if_exhaustive, if_gated)
        return b * at_starts + services * b2 / 2 * arrivals

    @property
    def sojourns(self) -> Array:
        """By queue, the mean wait and service."""
        return self.waits + np.array([queue.service.mean for queue in self.system.queues], float)

    @property
    def _customers(self) -> Array:
        """Turns a length at a poll into customers. Without switchovers most polls find none."""
        if not self.system.switching:
            return np.zeros(len(self.waits))
        return np.where(self.dynamics.is_joined, self.dynamics.customers, 0)

    def joint_moments(self) -> list[tuple[Array, Array]]:
        """By stage of a tour, E[X_j] and E[X_j·(X_k − [j = k])] of the lengths at its polls."""
        customers = self._customers
        stages = zip(self.traffic.shares, self.polls.means, self.polls.squares, strict=True)
        return [
            (first * customers / share, second.clip(0) * customers * customers[:, None] / share)
            for share, first, second in stages
        ]

    def at_polls(self) -> Array:
        """By queue, the first two raw moments of the number that its polls find."""
        visits, customers = self.traffic.visits(self.system), self._customers
        mean = np.bincount(self._queues, self.found) / visits * customers
        pairs = np.bincount(self._queues, self.pairs) / visits * customers * customers
        return np.stack([mean, mean + pairs], axis=1)

    def conservation(self) -> dict[str, float]:
        """Both sides of the pseudo-conservation law. The law's side needs first moments only.

        The mean work is that of an M/G/1 queue, plus that found during a switchover (Boxma's
        decomposition; Sidi, Levy and Fuhrmann 1992, eq. 6.3).
        """
        dynamics, load = self.dynamics, self.traffic.load
        b, staying = dynamics.load, np.eye(len(self.waits)) - dynamics.routes
        work = np.linalg.solve(staying, b)  # all that a customer at each queue still needs
        in_service = (dynamics.b2 / 2 + dynamics.service * (dynamics.routes @ work)).sum()
        in_batches = dynamics.batch_pairs * work @ work / 2
        without_switchovers = (load * in_service + in_batches) / (1 - load)
        in_switchover = self.polls.switchover_areas.sum(axis=0) @ work
        return {
            "weighted_wait": float(work @ self.waits),
            "law": float((without_switchovers + in_switchover) * dynamics.unit),
        }
