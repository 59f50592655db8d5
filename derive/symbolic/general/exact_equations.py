"""The builder's equations, over the rational functions of a model's variables."""

from collections.abc import Callable, Iterable

from sympy import S
from sympy.polys.rings import PolyElement

from derive.algebra.converting import Converter
from derive.algebra.linear import fixed_point
from derive.algebra.quotient import Quotient
from derive.symbolic.equations import Expansion, Leg, Station
from derive.symbolic.general.parameters import Parameters
from derive.symbolic.general.solvers import Equations, Unknown
from derive.symbolic.general.tagged import TaggedEquations

Balance = dict[int, tuple[dict[int, Quotient], Quotient]]
"""Each flow as a sum of others and a constant."""


def gate_time(queue: int, order: int) -> Unknown:
    """A moment of the time whose arrivals a poll finds, summed over a queue's polls in a round."""
    return "gate", (queue,) * order


class ExactEquations:
    """Moments are weighted by their stage's `shares` of the polls, of which the first is 1."""

    def __init__(self, parameters: Parameters) -> None:
        self.system, self.order = parameters.system, parameters.order
        self.stations, self.legs = list(parameters.stations), parameters.legs
        self.variables = sorted(parameters.variables, key=str)
        self.exact = Converter(self.variables)
        self.one, self.zero = self.exact(S.One), self.exact(S.Zero)

        self.polled = {leg.source: leg.queue for leg in self.legs}
        self.shares = self._shares()
        self.joins = self._joins()
        self.unjoined = [index for index, rate in self.joins.items() if not rate]
        """These queues get virtual customers, who arrive singly, take no time and only observe."""
        for index in self.unjoined:
            self.stations[index] = Station(
                S.One, [S.Zero] * self.order, self.stations[index].discipline
            )
            self.joins[index] = self.one
        self.load = self._sum(
            self.joins[i] * self.exact(station.service[0])
            for i, station in enumerate(self.stations)
        )
        self.switching = self._sum(map(self._time_in_a_round, self.legs))
        self.round = self.switching / (1 - self.load)
        """The mean time between two polls of stage 0. Without switchovers, that if each took 1."""

    def at_polls(self) -> Equations:
        """Each stage after the one before it, which is the order that a sweep needs."""
        expansion = self._expansion(self.order)
        translate = expansion.translator(self.exact, self.one)
        return {
            equation.moment: self._translated(equation.terms.items(), translate)
            for stage in sorted(self.polled, key=lambda stage: (stage == 0, stage))
            for equation in expansion.equations(stage)
        }

    def gate_times(self) -> Equations:
        """Without routes the stations have the rate 1, so these are sums of moments at polls."""
        rows: Equations = {}
        for order in range(1, self.order + 1):
            for stage, queue in self.polled.items():
                terms, _ = rows.setdefault(gate_time(queue, order), ({}, self.zero))
                terms[stage, (queue,) * order] = self.one
        return rows

    def tagged_waits(self) -> Equations:
        expansion = self._expansion(self.order - 1)
        translate = expansion.translator(self.exact, self.one)
        return {
            unknown: self._translated(terms.items(), translate)
            for index in range(len(self.stations))
            for unknown, terms in TaggedEquations(expansion, index).equations().items()
        }

    def _expansion(self, order: int) -> Expansion:
        return Expansion(self.stations, self.legs, order, vanishing=not self.system.switching)

    def _translated(
        self,
        terms: Iterable[tuple[Unknown, PolyElement]],
        translate: Callable[[PolyElement], Quotient],
    ) -> tuple[dict[Unknown, Quotient], Quotient]:
        """The moment with no index is its stage's share, and so goes into the constant."""
        weights = {moment: translate(c) for moment, c in terms if c}
        constant = self._sum(
            weights.pop((stage, ())) * share
            for stage, share in self.shares.items()
            if (stage, ()) in weights
        )
        return weights, constant

    def _shares(self) -> dict[int, Quotient]:
        balance: Balance = {stage: ({}, self.zero) for stage in self.polled}
        balance[0] = {}, self.one
        for leg in self.legs:
            if leg.target != 0:
                balance[leg.target][0][leg.source] = self.exact(leg.weight)
        return fixed_point(balance)

    def _joins(self) -> dict[int, Quotient]:
        balance: Balance = {
            i: ({}, self.exact(station.customer_rate)) for i, station in enumerate(self.stations)
        }
        for source, station in enumerate(self.stations):
            for target, chance in station.route.items():
                balance[target][0][source] = self.exact(chance)
        return fixed_point(balance)

    def _time_in_a_round(self, leg: Leg) -> Quotient:
        mean = leg.switchover[0] if self.system.switching else S.One
        return self.shares[leg.source] * self.exact(leg.weight) * self.exact(mean)

    def _sum(self, terms: Iterable[Quotient]) -> Quotient:
        return sum(terms, self.zero)
