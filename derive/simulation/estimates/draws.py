"""Whether a run drew enough of the rare and the long times.

Batches cannot show the error that comes from what no batch met. But the model gives the true
moments, and the run's own can be held against them. A shortfall Δ in Σ rate·E[X^(k+1)], over the
services, switchovers and other times X, takes about Δ/((k + 1)(1 − load)) off the k-th moment of a
wait, as in Takács's recurrence for M/G/1.
"""

from dataclasses import dataclass

import numpy as np

from derive.model.system import System
from derive.model.traffic import Floats, Traffic
from derive.results.notes import Caution, caution
from derive.simulation.layout import Times
from derive.simulation.loop.records import BATCHES, GAPS, SERVICES, SETUPS, SWITCHOVERS, Integers
from derive.simulation.pace import Pace, moments_in_means, scv

MOST_SKEW = 0.5
"""Up to this skewness, a sum over a run's draws is near enough to normal to need no check."""

FEW, MANY = 10, 100
"""Fewer than FEW draws of a time count as none. Below MANY, a shortfall in their number counts."""


@dataclass(frozen=True)
class Draws:
    """The random times that are `checked`, by their numbers in `Times`.

    Each has its place in the model, the rate at which it is drawn, and the mean work of a draw.
    `moments[time, j]` is E[(X/mean)^j]. `works` and `rates` are in the pace's time scale.
    """

    checked: Integers
    places: list[str]
    rates: Floats
    works: Floats
    moments: Floats
    pace: Pace
    slack: float

    @staticmethod
    def of(system: System, traffic: Traffic, pace: Pace, times: Times, orders: int) -> "Draws":
        count = len(times.numbers)
        places, rates, works = [""] * count, np.zeros(count), np.zeros(count)

        def add(time: int, what: str, queue: int, rate: float, work: float) -> None:
            places[time] = places[time] or f"{what} queue {system.queues[queue].name!r}"
            rates[time] += rate
            works[time] = max(works[time], work)

        slack = 1 - traffic.load if not any(queue.buffer for queue in system.queues) else 1.0
        poll_rate = slack / traffic.leg if traffic.leg else pace.rate
        visits = traffic.visits(system)
        for q, queue in enumerate(system.queues):
            service = float(queue.service.mean)
            add(times.number(SERVICES, queue.service), "services of", q, traffic.joins[q], service)
            rate = float(queue.arrival_rate)
            work = service * float(queue.batch.mean if queue.batch else 1)
            if queue.batch:
                add(times.number(BATCHES, queue.batch), "batches of", q, rate, work)
            if rate and scv(queue.interarrival) > 1:
                add(times.number(GAPS, queue.interarrival), "gaps of", q, rate, work)
            if queue.setup and len(system.queues) > 1:
                rate = min(poll_rate * visits[q], traffic.joins[q])
                add(times.number(SETUPS, queue.setup), "setups of", q, rate, queue.setup.mean)
        for move in system.server.moves if traffic.leg else ():
            rate = poll_rate * traffic.shares[move.source] * move.chance
            time, q = times.number(SWITCHOVERS, move.switchover), system.server.stages[move.source]
            add(time, "switchovers from", q, rate, move.switchover.mean)

        moments = np.zeros((count, 3 * (orders + 1) + 1))
        for (_, distribution), number in times.numbers.items():
            if rates[number] and works[number]:
                moments[number] = moments_in_means(distribution, 3 * (orders + 1))
        checked = np.flatnonzero(moments[:, 0])
        return Draws(
            checked,
            [places[number] for number in checked],
            rates[checked] * pace.time_scale,
            works[checked] / pace.time_scale,
            moments[checked],
            pace,
            max(slack, 1e-12),
        )

    def enough(self, order: int) -> float:
        """The services after which the draws' sum for this moment of a wait is nearly normal.

        A Poisson sum over the time t has the skewness t·κ₃/(t·κ₂)^1.5, with κ_n = Σ rate·E[Y^n].
        """
        works = self.works / (self.works.max(initial=0) or 1)
        second, third = (
            self.rates @ (works**power * self.moments[:, power])
            for power in (2 * (order + 1), 3 * (order + 1))
        )
        if second == 0:
            return 0.0
        time = (third / second**1.5 / MOST_SKEW) ** 2
        return float(np.nan_to_num(time * self.pace.time_scale * self.pace.rate, nan=np.inf))

    def doubt(self, drawn: Floats, time: float, order: int, error: float) -> Caution | None:
        """A warning if the draws are so far off that they bias this moment of a wait.

        `error` is the least standard error of that moment at any queue. `drawn` comes from
        `Machine.drawn`, over a run that lasted for `time`.
        """
        power, counts = order + 1, drawn[:, 0]
        duration = time / self.pace.time_scale
        expected = np.where(counts < MANY, np.maximum(self.rates * duration, counts), counts)
        true = expected * self.moments[:, power]
        seen = np.where((counts < FEW) | (true == 0), 0, drawn[:, power])
        effects = (true - seen) * self.works**power / (duration * power * self.slack)
        effect = effects.sum() * self.pace.time_scale**order
        if not (effect > error or effect < -2 * error):
            return None
        worst = int(np.argmax(effects * np.sign(effect)))
        if counts[worst] < FEW:
            load = self.rates[worst] * self.works[worst]
            cause = (
                f"it saw {counts[worst]:.0f} of the {self.places[worst]}, "
                f"which bring a load of {load:.3g}"
            )
        elif np.isinf(true[worst]):
            cause = f"the {self.places[worst]} have no finite moment of order {power}"
        else:
            cause = (
                f"the {self.places[worst]} that it saw have {seen[worst] / true[worst]:.0%} "
                f"of their true moment of order {power}"
            )
        figures = "The figures" if order == 1 else f"Moments of order {order} and up"
        return caution(
            f"the run is too short for a rare or heavy-tailed time: {cause}. "
            f"{figures} may be off by more than their errors."
        )
