"""From a model's parameters to the moments of its waits: build, solve, and present."""

from dataclasses import replace
from functools import cache

from sympy import Expr, S

from derive.algebra import series
from derive.algebra.quotient import Quotient
from derive.model.rules import Scheduling
from derive.symbolic.general import cost, from_residuals, scope, solvers
from derive.symbolic.general.exact_equations import ExactEquations, gate_time
from derive.symbolic.general.integrals import SizeMeans, Vocabulary
from derive.symbolic.general.parameters import Parameters
from derive.symbolic.general.presenting import Presenter
from derive.symbolic.general.solvers import Equations, Unknown
from derive.symbolic.general.tagged import total_wait


class Steps:
    """The load is known at once, and `waits` does the long work."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.parts, self.system = parameters, parameters.parts, parameters.system
        self.equations = equations = ExactEquations(parameters)
        self.present = Presenter(equations.variables, parameters.reach, self.parts)

        load = self.present.whole(equations.load)
        if len(load.free_symbols) <= 1 and equations.load.denominator.is_constant():
            self.load = self.parts.abbreviated(load)
        else:
            self.load = self.parts.once(load, "rho")
        self.present.show_as(1 - equations.load, 1 - self.load)
        switching = equations.switching
        if len(switching.numerator) > 2 or len(equations.variables) > 1:
            self.present.show_as(switching, self.parts.total(self.present.whole(switching), "r"))

    def waits(self) -> list[list[Expr]]:
        """By queue: E[W], E[W²], …."""
        return self._of_tagged_customers() if self.system.routed else self._from_gate_times()

    def _orders(self, index: int) -> range:
        most, _ = scope.scheduling_limit(self.system, self.system.queues[index])
        return range(1, min(most + 1, self.parameters.order))

    def _of_tagged_customers(self) -> list[list[Expr]]:
        equations, queues = self.equations, range(len(self.system.queues))
        wanted = [[total_wait(i, n) for n in self._orders(i)] for i in queues]
        solved = self._solve(equations.tagged_waits(), [x for row in wanted for x in row])
        waits = []
        for i in queues:
            customers = equations.joins[i] * equations.round
            wait = [self.present(solved[total] / customers) for total in wanted[i]]
            if i in equations.unjoined and self.system.queues[i].batch:
                wait = self._with_batch_mates(i, wait)
            waits.append(wait)
        return waits

    def _from_gate_times(self) -> list[list[Expr]]:
        parameters, gates = self.parameters, self.equations.gate_times()
        solved = self._solve(gates, list(gates))

        @cache
        def residual(station: int) -> list[Expr]:
            """E[R^n] = E[C^(n+1)]/((n + 1)·E[C]), from n = 0, for the gate time C."""
            index = () if parameters.is_global else (station + 1,)
            moments = [S.One]
            for n in range(1, parameters.order):
                exact = solved[gate_time(station, n + 1)] / solved[gate_time(station, 1)] / (n + 1)
                shown = self.present(exact)
                moments.append(self.parts.once(shown, "R", *index, n) if shown else shown)
            return moments

        waits, words = [], Vocabulary.of(parameters.order - 1)
        for i, queue in enumerate(self.system.queues):
            # A batch waits like one customer. Its members' mean is the same under LCFS and ROS.
            first = replace(queue, scheduling=Scheduling.FCFS) if queue.batch else queue
            work, sizes = parameters.work[i], SizeMeans(i, first, words, self.parts)
            if queue.discipline.is_exhaustive:
                moments = residual(i)[: len(self._orders(i)) + 1]
                wait = from_residuals.exhaustive(first, work, moments, sizes)
            elif parameters.is_global:
                earlier = parameters.before(i)
                wait = from_residuals.gated(first, work, residual(0), sizes, earlier)
            else:
                wait = from_residuals.gated(first, work, residual(i), sizes)
            if queue.batch:
                wait = self._with_batch_mates(i, wait[: len(self._orders(i))])
            waits.append(wait)
        return waits

    def _with_batch_mates(self, index: int, first: list[Expr]) -> list[Expr]:
        """From the wait of the first customer of a batch, that of any."""
        queue, parts = self.system.queues[index], self.parts
        mates = from_residuals.within_batch(self.parameters.batch(index), queue.service, len(first))
        named = [
            [S.One, *(parts.total(x, letter, index + 1, n) for n, x in enumerate(moments, start=1))]
            for letter, moments in (("F", first), ("D", mates))
        ]
        return series.multiply(*named)[1:]

    def _solve(self, own: Equations, wanted: list[Unknown]) -> dict[Unknown, Quotient]:
        equations = solvers.needed(self.equations.at_polls() | own, wanted)
        if not cost.is_for_series(self.parameters):
            return solvers.by_elimination(equations, wanted)
        at = max(map(self.equations.variables.index, self.parameters.reach), default=0)
        return solvers.by_series(equations, wanted, at)
