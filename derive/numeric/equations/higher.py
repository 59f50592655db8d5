"""Any moment of a queue's measures, from the generating functions at polls.

This is the one exact method past the mean for a server in random order. It takes a tour too, where
the walk is quicker, and so each is a witness for the other.
"""

from dataclasses import replace
from functools import cached_property
from math import comb

import numpy as np

from derive import budgets
from derive.errors import InputError
from derive.model.question import Question
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.analytic import Duration
from derive.numeric.arithmetic import PowerSeries
from derive.numeric.equations import generating
from derive.numeric.equations.polynomials import Polynomials
from derive.numeric.equations.tagged import TaggedCustomer
from derive.numeric.moments import QueueMoments, before_service, reorder, size_rules
from derive.numeric.scheduling import classes
from derive.numeric.sizes import SizeQuadrature
from derive.numeric.special import Array


def most_moments(system: System) -> int:
    """How many moments of the wait are within the limits, for a system of this size."""
    size, stages, moments = len(system.queues), len(system.server.stages), 0
    while True:
        order = moments + 2
        inverted = comb(size + order - 1, order) * stages**2
        work = comb(2 * size + order, order) * stages * order**3
        if inverted > budgets.MOST_INVERTED or work > budgets.MOST_PRODUCTS:
            return moments
        moments += 1


def from_higher_moments(
    system: System, traffic: Traffic, indices: list[int], question: Question, order: int
) -> list[QueueMoments]:
    """From power series up to this order, which give the wait's moments up to one less.

    Where customers join a queue in batches or by a route, LCFS and ROS have the mean only, and PS
    and SJF no wait.
    """
    if order - 1 > (most := most_moments(system)):
        raise InputError(
            f"{order - 1} moments of {len(system.queues)} queues are past the limit of {most} for "
            "the moment equations; ask for fewer --moments"
        )
    solution = _Solution(system, traffic, order)
    return [solution.of_queue(index, question) for index in indices]


class _Solution:
    def __init__(self, system: System, traffic: Traffic, order: int) -> None:
        self.system, self.order = system, order
        self.parameters = generating.TaylorParameters(system, traffic, order)
        self.polynomials = Polynomials(len(system.queues), order)
        self.at_polls = generating.at_polls(self.parameters, self.polynomials)
        self.in_time = Polynomials(1, order - 1)
        """For series in the time alone."""
        self.visits = traffic.visits(system)

    def of_queue(self, index: int, question: Question) -> QueueMoments:
        parameters, queue = self.parameters, self.system.queues[index]
        # The queue's own length. With Poisson arrivals, this is also E[exp(t·its gate time)].
        length = self.at_polls[self.polynomials.powers(index)] @ (parameters.queues == index)
        found = QueueMoments(self._cycle_time(index, length), self._at_poll(index, length))
        if queue.batch or not parameters.is_poisson[index]:
            wait = self._moments(self._tagged_wait(index))
            if not queue.scheduling.is_by_size:
                known = wait if queue.scheduling.is_first_come else wait[:1]
                before_service(found, queue, known, question.sizes)
        elif not queue.discipline.is_exhaustive:
            self._gated(found, queue, length / parameters.step, question)
        else:
            wait = self._moments(self._exhaustive(index, length / parameters.step))
            if queue.scheduling.is_by_arrival:
                before_service(found, queue, wait, question.sizes)
            else:
                reorder(found, queue, wait, question)
        return found

    def _cycle_time(self, index: int, length: Array) -> list[float]:
        if not self.system.switching:
            return [0.0] * (self.order - 1)
        if self.parameters.is_poisson[index] and not self.parameters.is_exhaustive[index]:
            return self._moments(length / self.visits[index])
        return self._moments(self._tagged(index).cycle_time())

    def _at_poll(self, index: int, length: Array) -> list[float]:
        if not (self.system.switching and self.parameters.is_joined[index]):
            return [0.0] * (self.order - 1)
        # E[exp(tX)] has z = exp(t), so that y = customers·(exp(t) − 1).
        y = self.parameters.customers[index] / _factorials(self.order)[:, None]
        y[0] = 0
        series = self.in_time.compose(length / self.visits[index], y)[:, 0]
        return (series * _factorials(self.order))[1:].tolist()

    def _gated(self, found: QueueMoments, queue: Queue, gate: Array, question: Question) -> None:
        """E[exp(tW)] = gate[t + future, past], averaged over the classes of the scheduling rule."""
        unit, polynomials = self.parameters.unit, self.in_time
        scaled = replace(
            queue, service=queue.service.scaled(1 / unit), arrival_rate=queue.arrival_rate * unit
        )

        def wait_and_sojourn(sizes: SizeQuadrature | None) -> tuple[list[float], list[float]]:
            weights, past, future, own = classes(
                PowerSeries(self.order - 1),
                scaled,
                Duration(scaled.service),
                sizes,
                self.order // 2 + 1,
            )
            wait = polynomials.difference(gate, polynomials.identity() + future, past)
            wait = np.broadcast_to(wait, (polynomials.size, len(weights)))
            sojourn = wait + polynomials.times(wait, own)
            return self._moments(wait @ weights), self._moments(sojourn @ weights)

        if not queue.scheduling.is_by_size:
            before_service(found, queue, wait_and_sojourn(None)[0], question.sizes)
        elif rules := size_rules(scaled, {key: x / unit for key, x in question.sizes.items()}):
            found.wait, found.sojourn = wait_and_sojourn(rules[0])
            for key, rule in zip(question.sizes, rules[1:], strict=True):
                found.given_size[key] = wait_and_sojourn(rule)[1]

    def _exhaustive(self, index: int, intervisit: Array) -> Array:
        """An M/G/1 queue with vacations: under LCFS, or else under FCFS."""
        polynomials, t = self.in_time, self.in_time.identity()
        work = self.parameters.joins[index] * self.parameters.services[:, index]  # λ(B(t) − 1)
        load, zero = work[1], 0 * t
        if self.system.queues[index].scheduling is Scheduling.LCFS:
            # It waits for the task in hand, stretched by busy periods: x = t + work(x).
            x = zero
            for _ in range(polynomials.order):
                x = (t + polynomials.compose(work, x) - load * x) / (1 - load)
            return polynomials.difference(intervisit + work, x, zero)[:, 0]
        # Pollaczek and Khinchine: intervisit[t, 0]/(1 − work[t, 0]).
        wait = np.zeros(self.order)
        for k in range(self.order):
            wait[k] = (intervisit[k + 1] + wait[:k] @ work[k + 1 : 1 : -1]) / (1 - load)
        return wait

    def _tagged_wait(self, index: int) -> Array:
        wait, queue = self._tagged(index).wait(), self.system.queues[index]
        if self.parameters.is_joined[index]:
            return wait
        # That is the wait of a virtual customer. A real one would come in a batch, and those ahead
        # of it there multiply the transform by K[B(t), 1]/E[K].
        polynomials, batch = self.in_time, generating.batch_series(queue, self.order)
        service = self.parameters.taylor(queue.service)[: self.order, None]
        in_batch = polynomials.difference(batch / batch[1], service, 0 * service)
        return polynomials.times(wait[:, None], in_batch)[:, 0]

    def _tagged(self, index: int) -> TaggedCustomer:
        return TaggedCustomer(self.parameters, *self._for_tagged, index)

    @cached_property
    def _for_tagged(self) -> tuple[Polynomials, Array]:
        polynomials = Polynomials(len(self.system.queues), self.order - 1)
        lengths = self.polynomials.by_power(self.at_polls, self.parameters.queues)
        return polynomials, lengths[:, : polynomials.size].copy()

    def _moments(self, series: Array) -> list[float]:
        """From the first, in the model's unit of time."""
        moments = series[: self.order] * _factorials(self.order)
        for k in range(1, self.order):  # a power of the unit could leave the range by itself
            moments[k:] *= self.parameters.unit
        return moments[1:].tolist()


def _factorials(count: int) -> Array:
    return np.cumprod(np.arange(count, dtype=float).clip(1))
