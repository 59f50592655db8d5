"""The builder's equations, over the rational functions of a model's variables."""

from dataclasses import replace
from math import prod
from typing import Any

from flint import fmpq, fmpz_mpoly_ctx
from sympy import Expr, S

from derive.algebra.linear import fixed_point
from derive.algebra.quotient import Quotient
from derive.symbolic.equations import Expansion
from derive.symbolic.general.parameters import Parameters
from derive.symbolic.general.solvers import Equations


class Solution:
    """Moments are weighted by their stage's `shares` of the polls, of which the first is 1."""

    def __init__(self, parameters: Parameters) -> None:
        self.system, self.order = parameters.system, parameters.order
        self.stations, self.legs = parameters.stations, parameters.legs
        self.variables = sorted(parameters.variables, key=str)
        ring = fmpz_mpoly_ctx.get(("x", max(len(self.variables), 1)))
        self.one = Quotient(ring.constant(1), ring.constant(1))
        generators = (Quotient(x, ring.constant(1)) for x in ring.gens())
        self._exact: dict[Expr, Quotient] = dict(zip(self.variables, generators, strict=False))

        self.polled = {leg.source: leg.queue for leg in self.legs}
        entering: dict[int, Any] = {stage: ({}, self.one * (stage == 0)) for stage in self.polled}
        for leg in (leg for leg in self.legs if leg.target):
            entering[leg.target][0][leg.source] = self.exact(leg.weight)
        self.shares = fixed_point(entering)
        self.joins = self._joins()
        # A queue that nobody joins gets ghosts, who take no time and only observe.
        for i in (i for i, rate in self.joins.items() if not rate):
            self.stations[i] = replace(
                self.stations[i], arrival_rate=S.One, service=[S.Zero] * self.order, route={}
            )
            self.joins[i] = self.one
        self.load: Any = sum(
            self.joins[i] * self.exact(s.service[0]) for i, s in enumerate(self.stations)
        )
        times = (leg.switchover[0] if self.system.switching else S.One for leg in self.legs)
        self.switching: Any = sum(
            self.chance(leg) * self.exact(r) for leg, r in zip(self.legs, times, strict=True)
        )
        self.round = self.switching / (1 - self.load)
        """The mean time between two polls of stage 0. Without switchovers, that if each took 1."""

    def chance(self, leg: Any) -> Quotient:
        return self.shares[leg.source] * self.exact(leg.weight)

    def exact(self, value: Expr) -> Quotient:
        if value not in self._exact:
            if value.is_Rational:
                result = self.one * fmpq(value.p, value.q)
            elif value.is_Pow:
                result = self.exact(value.base) ** int(value.exp)
            else:
                result = (sum if value.is_Add else prod)(map(self.exact, value.args))
            self._exact[value] = result
        return self._exact[value]

    def equations(self) -> Equations:
        """Each stage after the one before it, which is the order that a sweep needs."""
        expansion = Expansion(self.stations, self.legs, self.order)
        translate = expansion.translator(self.exact, self.one)
        result: Equations = {}
        for stage in sorted(self.polled, key=lambda stage: (stage == 0, stage)):
            for equation in expansion.equations(stage):
                terms = {moment: translate(c) for moment, c in equation.terms.items() if c}
                known = (terms.pop(m) * self.shares[m[0]] for m in list(terms) if not m[1])
                constant = sum(known, self.one * 0)
                if not self.system.switching and len(indices := equation.moment[1]) == 1:
                    # Everything is the derivative by the common length of vanishing switchovers.
                    constant = self.shares[stage] * self.exact(
                        self.stations[indices[0]].arrival_rate
                    )
                result[equation.moment] = terms, constant
        return result

    def _joins(self) -> dict[int, Quotient]:
        flows: dict[int, Any] = {
            i: ({}, self.exact(s.arrival_rate)) for i, s in enumerate(self.stations)
        }
        for i, station in enumerate(self.stations):
            for j, chance in station.route.items():
                flows[j][0][i] = self.exact(chance)
        return fixed_point(flows)
