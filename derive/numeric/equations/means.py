"""Mean queue lengths at an arbitrary time, and by Little's law the mean waits."""

import numpy as np

from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.durations import Array
from derive.numeric.equations import polls


class Means:
    """Areas under the numbers waiting, by stage and queue, per poll of the server.

    The waits are those under FCFS, LCFS or ROS. With renewal arrivals they are the heavy-traffic
    approximation of Bertsimas and Mourtzinou 1999, theorems 7 and 8.
    """

    def __init__(self, system: System, traffic: Traffic, squares: bool = False) -> None:
        self.system, self.traffic = system, traffic
        self.services = s = polls.Services(system, traffic)
        if system.server.order == "random":
            self.polls = polls.in_random_order(system, traffic, s)
        else:
            self.polls = polls.on_a_tour(system, traffic, s, squares)
        q = np.array(system.server.stages)
        own, rows = (np.arange(len(q)), q), self.polls.rows
        self.found, self.pairs = self.polls.means[own], rows[own]
        self.counts = self.found * s.served[q]
        """The services in a visit."""

        # The numbers waiting, summed over the starts of a visit's services. A gated visit drifts
        # evenly. An exhaustive one ends at X_q = 0, which settles the sum: see docs/methods.md.
        b, b2, rate = (x[q, None] for x in (s.b, s.b2, s.rates))
        routes, drift, served = s.routes[q], s.drift[q], s.served[q, None]
        second = b2 * rate * s.rates + b * (rate * routes + routes[own][:, None] * s.rates)
        squared = rows + self.counts[:, None] * second
        emptied = served * (squared + served * squared[own][:, None] / 2 * drift)
        starts = np.where(s.exhaustive[q, None], emptied, rows + self.pairs[:, None] / 2 * drift)
        self.serving = b * starts + self.counts[:, None] * b2 / 2 * s.rates
        areas = (self.serving + self.polls.switching).sum(axis=0)
        self.waits: Array = areas / (s.joins * traffic.step) + s.bursts * s.b / 2

    @property
    def sojourns(self) -> Array:
        """By queue, the mean wait and service."""
        return self.waits + self.services.b

    def joint_moments(self) -> list[tuple[Array, Array]]:
        """By stage of a tour, E[X_j] and E[X_j·(X_k − [j = k])] of the lengths at its polls."""
        real = self.services.real * self.system.switching
        stages = zip(self.traffic.shares, self.polls.means, self.polls.squares, strict=True)
        return [
            (first * real / share, second.clip(0) * np.outer(real, real) / share)
            for share, first, second in stages
        ]

    def at_polls(self) -> Array:
        """By queue, the first two raw moments of the number that its polls find."""
        stages = self.system.server.stages
        sums = [np.bincount(stages, x) for x in (self.found, self.found + self.pairs)]
        return (
            sums / self.traffic.visits(self.system) * self.services.real
        ).T * self.system.switching

    def conservation(self) -> dict[str, float]:
        """Both sides of the pseudo-conservation law. The law's side needs first moments only.

        The mean work is that of an M/G/1 queue, plus that found during a switchover (Boxma's
        decomposition; Sidi, Levy and Fuhrmann 1992, eq. 6.3).
        """
        s, traffic = self.services, self.traffic
        staying = np.eye(len(s.b)) - s.routes
        work = np.linalg.solve(staying, s.b)  # all that a customer at each queue still needs
        in_service = s.b2 / 2 + s.b * (work - s.b)
        plain = s.joins @ in_service * traffic.load / (1 - traffic.load)
        switching = self.polls.switching.sum(axis=0) @ work / (traffic.leg or 1)
        return {
            "weighted_wait": float(s.joins * work @ self.waits),
            "law": float(plain + switching),
        }
