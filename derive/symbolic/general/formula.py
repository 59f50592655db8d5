"""The driver of a model's derivation: scope, equations, solve, waits, check."""

from dataclasses import replace
from functools import cache
from itertools import chain
from random import Random
from unicodedata import normalize

from sympy import Expr, S, Symbol

from derive.algebra.quotient import Quotient
from derive.errors import InputError
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.model.values import exact, place, shown, whole
from derive.symbolic.equations import Moment
from derive.symbolic.general import check, cost, domain, readings, scope, waits
from derive.symbolic.general.integrals import Sizes, Vocabulary
from derive.symbolic.general.model_form import ModelForm
from derive.symbolic.general.parameters import Parameters
from derive.symbolic.general.parts import Parts
from derive.symbolic.general.presenting import Presenter
from derive.symbolic.general.result import Result, written_out
from derive.symbolic.general.solution import Solution
from derive.symbolic.general.solvers import by_elimination, by_series

PATIENCE = 60
"""Seconds. A second moment that nobody asked for is left out if it would take longer."""


def formula(system: System, moments: int | None = None, *, limit: bool = True) -> ModelForm:
    """Exact formulas for E[W], …, E[W^moments] at every queue of a model with names.

    Numbers stay exact rationals. By default two moments are derived, or one where the second has
    no formula or would take long; the notes then say why. Before the result is returned, it is
    compared with `derive.solve` at random points. A model that is estimated to take more than ten
    minutes raises InputError, unless `limit` is false.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": "lam", "service": "exponential(mean=b)"}])
    >>> formula(single).moment(1, "1").factor()
    -b**2*lam/(b*lam - 1)
    """
    return ModelForm(derivation(system, moments, limit))


def derivation(system: System, moments: int | None, limit: bool) -> Result:
    if not isinstance(system, System):
        raise InputError(f"expected a System from derive.load, not {shown(system)}")
    highest, reason = scope.highest_moment(system)
    if not system.names:
        Traffic.of(system).require_stable(system)
    names, notes = [Symbol(name) for name, _ in system.names], list(system.notes)
    rational = system.converted(lambda value: S(exact(value)))

    @cache
    def prepared(count: int) -> Parameters:
        scope.require_few_phases(rational, count)
        return Parameters(rational, count + 1, Parts(normalize("NFKC", x.name) for x in names))

    if moments is None:
        if highest > 1 and cost.seconds(prepared(2)) > PATIENCE:
            highest, reason = 1, "the second moment would take long; --moments 2 asks for it"
        moments = min(highest, 2)
        notes += [f"Only the mean was derived: {reason}."] * (moments == 1)
    with place("moments"):
        if (moments := whole(moments, 1, scope.MOST_MOMENTS)) > highest:
            raise InputError(reason)
    scope.require_free_moments(rational, moments)
    if cost.seconds(parameters := prepared(moments)) > cost.LONGEST and limit:
        raise cost.refusal(parameters)

    steps, rules = _Steps(parameters), domain.conditions(rational)
    load = written_out(steps.load, parameters.parts.defined)
    points = domain.points(names, load, rules, Random(0))
    points = chain([next(points)], points)  # so that an impossible model is refused at once
    found = [list(map(parameters.parts.abbreviated, w)) for w in steps.waits()]
    for queue, formulas in zip(system.queues, found, strict=True):
        if len(formulas) < moments:
            notes.append(
                f"Queue {queue.name!r}: {queue.scheduling} at an exhaustive queue has no formula "
                f"here past moment {len(formulas)}."
            )
    used = parameters.parts.used([steps.load, *chain(*found)])
    result = Result(rational, names, used, steps.load, found, rules, notes, dict(system.names), {})
    return replace(result, example=check.confirm(result, points))


class _Steps:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.parts = parameters, parameters.parts
        self.solution = solution = Solution(parameters)
        self.present = Presenter(solution.variables, parameters.reach, self.parts)
        load = self.present.whole(solution.load)
        is_simple = len(load.free_symbols) <= 1 and solution.load.denominator.is_constant()
        self.load = self.parts.abbreviated(load) if is_simple else self.parts.once(load, "rho")
        self.present.call(1 - solution.load, 1 - self.load)
        if len((switching := solution.switching).numerator) > 2 or len(solution.variables) > 1:
            self.present.call(switching, self.parts.total(self.present.whole(switching), "r"))

    def waits(self) -> list[list[Expr]]:
        parameters, solution, system = self.parameters, self.solution, self.parameters.system
        solved, reading = self._solve(), readings.reading
        if system.routed:
            areas = (solved[reading(i, 2)] / solution.joins[i] for i in range(len(system.queues)))
            return [[self.present(area / solution.round)] for area in areas]

        @cache
        def residual(i: int) -> list[Expr]:
            index, orders = [i + 1] * (not parameters.is_global), range(1, parameters.order)
            exact = (solved[reading(i, n + 1)] / (solved[reading(i, 1)] * (n + 1)) for n in orders)
            shown = enumerate(map(self.present, exact), 1)
            return [S.One, *(self.parts.once(x, "R", *index, n) if x else x for n, x in shown)]

        found, words = [], Vocabulary.of(parameters.order - 1)
        for i, (queue, work) in enumerate(zip(system.queues, parameters.work, strict=True)):
            sizes = Sizes(i, queue, words, self.parts)
            if queue.discipline == "exhaustive":
                found.append(waits.exhaustive(queue, work, residual(i), sizes))
            elif parameters.is_global:
                earlier = parameters.before(i, "sigma", "v", "s", i + 1)
                found.append(waits.gated(queue, work, residual(0), sizes, earlier))
            else:
                found.append(waits.gated(queue, work, residual(i), sizes))
        return found

    def _solve(self) -> dict[Moment, Quotient]:
        parameters, solution = self.parameters, self.solution
        wanted = (readings.areas if parameters.system.routed else readings.periods)(solution)
        equations = dict(
            sorted((solution.equations() | wanted).items(), key=lambda e: len(e[0][1]))
        )
        if not cost.is_for_series(parameters):
            return by_elimination(equations, list(wanted))
        at = max(map(solution.variables.index, parameters.reach), default=0)
        return by_series(equations, list(wanted), at)
