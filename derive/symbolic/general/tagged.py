"""Equations for the wait of a tagged customer under FCFS, where customers are routed.

T_s generates the other queues at the polls of stage s, and the time so far, summed over those who
then wait at the tagged queue i. The variable u_i stands for that time. T obeys the builder's
recursion until the next poll of i. Its source is the customers who join i, and is linear in the
moments at polls. docs/methods/moments.md derives it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from sympy.polys.rings import PolyElement

from derive.symbolic.equations import Expansion, Leg
from derive.symbolic.general.solvers import Unknown

Replacement = tuple[Unknown, PolyElement]
"""An unknown, and the series that its monomial adds."""


def total_wait(queue: int, order: int) -> Unknown:
    """The sum of W^order over the customers who join this queue in one round of the server."""
    return "wait", (queue,) * (order + 1)


class TaggedEquations:
    """The expansion's order is that of the highest moment of the wait."""

    def __init__(self, expansion: Expansion, index: int) -> None:
        self.expansion, self.index = expansion, index
        station, zero = expansion.stations[index], expansion.ring.zero
        self.time = expansion.u[index]
        self.ahead = expansion.compose(station.service, self.time)
        """E[exp(tB)] − 1: the value of u_i for a customer who is ahead of the tagged one."""
        self.before = _with(expansion.u, index, self.ahead)
        self.after = _with(expansion.u, index, zero)
        in_batch = expansion.difference(station.batch, self.ahead, zero)
        self.arriving = expansion.scaled(in_batch, station.arrival_rate)
        """The rate of arrivals from outside, each with those ahead in its batch."""
        self.monomials = expansion.monomials(expansion.ring.one, self.before)

    def equations(self) -> dict[Unknown, dict[Unknown, PolyElement]]:
        """Each unknown as a sum of others. They end with `total_wait`, of every order."""
        expansion, index = self.expansion, self.index
        polled = {leg.source: leg.queue for leg in expansion.legs}
        rows: dict[Unknown, dict[Unknown, PolyElement]] = {}
        own = [stage for stage, queue in polled.items() if queue == index]
        for stage in sorted(polled, key=lambda stage: (stage <= own[0], stage)):  # for a sweep
            entering = (leg for leg in expansion.legs if leg.target == stage)
            images = (image for leg in entering for image in self._along(leg))
            for indices, terms in expansion.compared(images).items():
                rows[self._unknown((_Waiting(index, stage), indices))] = self._named(terms)

        served = expansion.compared(image for stage in own for image in self._served(stage))
        for order in range(1, expansion.order + 1):
            rows[total_wait(index, order)] = self._named(served[(index,) * order])
        return rows

    def _served(self, stage: int) -> Iterator[Replacement]:
        """Those whom a poll finds, and those who join an exhaustive queue in its visit."""
        expansion = self.expansion
        for order, power in enumerate(expansion.powers(self.time), start=1):
            yield (_Waiting(self.index, stage), (self.index,) * order), power
        if expansion.stations[self.index].is_exhaustive:
            x = expansion.offspring(self.index, self.before)
            joining = self._joining_in_visit(self.index, x, self.ahead)
            yield from self._by_moment(stage, self.index, [expansion.ring.zero, *joining])

    def _along(self, leg: Leg) -> Iterator[Replacement]:
        """Those who waited through the leg, and those who joined in its visit or its switchover."""
        expansion, queue, times = self.expansion, leg.queue, self.expansion.times
        if queue != self.index:
            for indices, image in expansion.along(leg, self.after, self.time):
                yield (_Waiting(self.index, leg.source), indices), image

        flows = expansion.flow(self.before), expansion.flow(self.after, self.time)
        x = expansion.offspring(queue, self.before)
        during = expansion.difference(leg.switchover, *flows)
        in_switchover = expansion.scaled(times(self.arriving, during), leg.weight)
        by_power = [in_switchover, *(times(in_switchover, p) for p in expansion.powers(x))]
        by_power.append(expansion.ring.zero)
        if expansion.vanishing:
            by_power[0] = expansion.scaled(self.arriving, leg.weight)

        if queue != self.index or not expansion.stations[queue].is_exhaustive:
            y = expansion.offspring(queue, self.after, self.time)
            switchover = 1 + expansion.compose(leg.switchover, flows[1])
            switchover = expansion.scaled(switchover, leg.weight)
            for power, joining in enumerate(self._joining_in_visit(queue, x, y), start=1):
                by_power[power] += times(joining, switchover)
        yield from self._by_moment(leg.source, queue, by_power)

    def _joining_in_visit(self, queue: int, x: PolyElement, y: PolyElement) -> list[PolyElement]:
        """By the power of u_queue in F, from the first: those who join, at the end of the visit.

        The customers who are served before that have the value x, and those served after it y.
        Summed over the services, that is F[x, y], over 1 − h[x, y] if the visit is exhaustive.
        """
        expansion, station = self.expansion, self.expansion.stations[queue]
        times, before, after = expansion.times, self.before, self.after
        if station.is_exhaustive:
            before = _with(before, queue, y)
            after = after if queue == self.index else _with(after, queue, y)
        flows = expansion.flow(before), expansion.flow(after, self.time)
        arrived = times(self.arriving, expansion.difference(station.service, *flows))
        joining = times(expansion.routing(queue, after), arrived)
        if self.index in station.route:
            service = 1 + expansion.compose(station.service, flows[0])
            joining += expansion.scaled(service, station.route[self.index])
        if station.is_exhaustive:
            joining = times(joining, self._busy_period(queue, x, y))
        return [times(joining, difference) for difference in expansion.power_differences(x, y)]

    def _busy_period(self, queue: int, x: PolyElement, y: PolyElement) -> PolyElement:
        """1/(1 − h[x, y]), where h = P·B is one service, and h[x, y] = P(y)·B[x, y] + p·B(x)."""
        expansion, station = self.expansion, self.expansion.stations[queue]
        at_x, at_y = _with(self.before, queue, x), _with(self.before, queue, y)
        flows = expansion.flow(at_x), expansion.flow(at_y)
        by_own = expansion.scaled(expansion.difference(station.batch, x, y), station.arrival_rate)
        slope = expansion.times(expansion.difference(station.service, *flows), by_own)
        slope = expansion.times(expansion.routing(queue, at_y), slope)
        if queue in station.route:
            service = 1 + expansion.compose(station.service, flows[0])
            slope += expansion.scaled(service, station.route[queue])
        # With the busy size n = 1/(1 − the constant term), this is a geometric series.
        size = expansion.busy_size(queue)
        ratio = expansion.scaled(slope - expansion.ring(slope.coeff(1)), size)
        return expansion.scaled(sum(expansion.powers(ratio), expansion.ring.one), size)

    def _by_moment(
        self, stage: int, queue: int, by_power: list[PolyElement]
    ) -> Iterator[Replacement]:
        """The moments at a poll, given what each power of the visited queue's variable becomes."""
        for others, monomial in self.monomials.items():
            if queue in others:
                continue
            for power, series in enumerate(by_power[: len(by_power) - len(others)]):
                if self.expansion.vanishing and others and not power:
                    continue  # of second order in the switchovers
                indices = tuple(sorted((*others, *(queue,) * power)))
                yield (stage, indices), self.expansion.times(monomial, series)

    def _named(self, terms: dict[Unknown, PolyElement]) -> dict[Unknown, PolyElement]:
        return {self._unknown(moment): weight for moment, weight in terms.items()}

    def _unknown(self, moment: Unknown) -> Unknown:
        """A moment of T counts the tagged customer too, so it is of one order more."""
        label, indices = moment
        return (label, (self.index, *indices)) if isinstance(label, _Waiting) else moment


class _Waiting(NamedTuple):
    """Labels the moments of T."""

    queue: int
    stage: int


def _with(point: list[PolyElement], queue: int, value: PolyElement) -> list[PolyElement]:
    return [*point[:queue], value, *point[queue + 1 :]]
