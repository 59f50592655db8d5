"""The generating functions of the queue lengths at polls, as power series.

The variable y_j stands for customers[j]·(z_j − 1), and time is counted in `unit`s. These scales
keep the coefficients near 1. Below, N counts the queues, S the stages and M the monomials.
"""

from math import factorial

import numpy as np

from derive.model.distributions import Distribution
from derive.model.queue import Queue
from derive.model.system import System
from derive.model.traffic import Traffic, routes, transitions
from derive.numeric.equations.dynamics import batch_mates, exhaustive_queues
from derive.numeric.equations.polynomials import Polynomials
from derive.numeric.equations.recursion import Recursion
from derive.numeric.special import Array


class TaylorParameters:
    """Taylor coefficients up to `order`, in the first axis, and the scales that they are in.

    A queue that nobody joins gets virtual customers, who take no time and so only observe.
    """

    def __init__(self, system: System, traffic: Traffic, order: int) -> None:
        self.system, self.traffic, self.order = system, traffic, order
        self.queues = np.array(system.server.stages)
        self.is_exhaustive = exhaustive_queues(system)
        self.is_joined = traffic.joins > 0
        self.unit = _typical_wait(system, traffic)
        self.step = (traffic.leg / self.unit or 1) / (1 - traffic.load)
        """The mean time from one poll to the next. Without switchovers, that if each took 1."""
        self.joins = np.where(self.is_joined, traffic.joins * self.unit, 1)
        self.routes = routes(system) * self.is_joined[:, None]
        is_single = np.array([queue.batch is None for queue in system.queues])
        self.is_poisson = (is_single | ~self.is_joined) & ~self.routes.any(axis=0)
        """Whether customers join the queue one by one, and from outside only."""
        self.customers = np.where(self.is_poisson, self.joins, self.joins + 1)

        self.services = np.transpose([self.taylor(queue.service) for queue in system.queues])
        """(order + 1, N): of E[exp(tB)] − 1."""
        self.services[:, ~self.is_joined] = 0
        self.arrivals = np.transpose([self._arrivals(j) for j in range(len(system.queues))])
        """(order + 1, N): of λ_j·(K_j(z_j) − 1) in y_j, where K_j generates a batch's size."""
        self.moves = np.zeros((order + 1, len(self.queues), len(self.queues)))
        """[k, s, t]: of the chance of a move times E[exp(t·its switchover)]."""
        self.moves[0] = transitions(system)
        for source, target, _, switchover in system.server.moves:
            self.moves[1:, source, target] = self.taylor(switchover)[1:]
        self.moves[1:] *= self.moves[0]

    def taylor(self, time: Distribution) -> Array:
        """Of E[exp(tT)] − 1."""
        moments = time.scaled(1 / self.unit).moments(self.order)
        return np.array([0, *(m / factorial(k) for k, m in enumerate(moments, start=1))], float)

    def _arrivals(self, index: int) -> Array:
        if not self.is_joined[index]:
            return np.eye(self.order + 1)[1]
        queue = self.system.queues[index]
        terms = batch_series(queue, self.order)
        scales = self.customers[index] ** -np.arange(self.order + 1.0)
        return np.where(terms > 0, terms * scales, 0) * float(queue.arrival_rate) * self.unit


class Substitution:
    """Values for the variables, each of them a series, as the visit of every stage sees them.

    A method takes the value `own` for the stage's own queue, and gives an array (M, S).
    """

    def __init__(
        self, parameters: TaylorParameters, polynomials: Polynomials, values: Array, time: Array
    ) -> None:
        """`values` is (M, N), and `time` (M, 1) is the variable of the time that passes."""
        self.polynomials, queues = polynomials, parameters.queues
        self.own = values[:, queues]
        self.is_exhaustive = parameters.is_exhaustive[queues]
        self.customers = parameters.customers[queues]
        self.services = parameters.services[:, queues]
        self.arrivals = parameters.arrivals[:, queues]
        is_other = np.arange(values.shape[1])[:, None] != queues  # (N, S)
        flows = polynomials.compose(parameters.arrivals, values)
        self.flow = flows.sum(axis=1, keepdims=True) + time
        """(M, 1): the log of the generating function of what arrives in a unit of time."""
        self._other_flows = flows @ is_other + time
        chances = parameters.routes[queues].T / parameters.customers[:, None]
        self._other_routes = values @ (chances * is_other)
        self.returning = (chances * ~is_other).sum(axis=0)
        """(S,): the slope of `routed`."""

    def flow_with(self, own: Array) -> Array:
        return self._other_flows + self.polynomials.compose(self.arrivals, own)

    def routed(self, own: Array) -> Array:
        """P_q(z) − 1, where P_q generates the customer who goes on after a service."""
        return self._other_routes + self.returning * own

    def during_service(self, own: Array) -> Array:
        """B_q(flow) − 1."""
        return self.polynomials.compose(self.services, self.flow_with(own))

    def after_service(self, own: Array) -> Array:
        """P_q·B_q(flow), as a value for y_q: all who take the place of one customer."""
        arrived, routed = self.during_service(own), self.routed(own)
        return self.customers * (arrived + routed + self.polynomials.times(arrived, routed))

    def offspring(self) -> Array:
        """The same at the end of the visit. If that is exhaustive, it solves y = after_service(y).

        Newton's iteration with the slope at zero gains one degree a step.
        """
        slope = self.customers * (self.services[1] * self.arrivals[1] + self.returning)
        slope, own = slope * self.is_exhaustive, np.where(self.is_exhaustive, 0, self.own)
        for _ in range(self.polynomials.order if self.is_exhaustive.any() else 1):
            value = (self.after_service(own) - slope * own) / (1 - slope)
            own = np.where(self.is_exhaustive, value, self.own)
        return value


def at_polls(parameters: TaylorParameters, polynomials: Polynomials) -> Array:
    """(M, S): E[z^X] jointly with a poll of each stage.

    Without switchovers it is the derivative by their common length, as that vanishes.
    """
    shares, no_time = parameters.traffic.shares, polynomials.constant(0)
    point = Substitution(parameters, polynomials, polynomials.identity(), no_time)
    recursion = Recursion(
        polynomials, parameters.queues, point.offspring(), parameters.moves, point.flow
    )
    if parameters.system.switching:
        return recursion.solve(np.zeros((polynomials.size, len(shares))), shares)
    return recursion.solve(point.flow * shares, np.zeros_like(shares))


def batch_series(queue: Queue, order: int) -> Array:
    """The Taylor coefficients of K(1 + u) − 1: the means of the binomials (K over k)."""
    terms = np.zeros(order + 1)
    if queue.batch is None:
        terms[1] = 1
        return terms
    moments, binomial = np.array(queue.batch.moments(order), float), np.ones(1)
    for k in range(1, order + 1):
        binomial = np.convolve(binomial, [1 - k, 1]) / k  # in powers of K
        terms[k] = binomial[1:] @ moments[:k]
    return terms


def _typical_wait(system: System, traffic: Traffic) -> float:
    """A round of switchovers and the residual of an M/G/1 queue, both stretched by the load."""
    total = traffic.leg * len(system.server.stages)
    for queue, joins in zip(system.queues, traffic.joins, strict=True):
        b, b2 = map(float, queue.service.moments(2))
        if joins and b:
            total += b2 / b + b * batch_mates(queue)
    return total / (1 - traffic.load) or 1.0
