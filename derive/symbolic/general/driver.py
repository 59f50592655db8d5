"""The driver of a model's derivation: scope, equations, solve, waits, check."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import chain
from random import Random
from unicodedata import normalize

from sympy import Expr, S, Symbol

from derive import budgets
from derive.errors import InputError
from derive.model.amounts import whole
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.model.values import exact, place, shown
from derive.symbolic.general import cost, domain, numeric_check, scope
from derive.symbolic.general.parameters import Parameters
from derive.symbolic.general.parts import Parts
from derive.symbolic.general.result import Result, written_out
from derive.symbolic.general.steps import Steps


def derivation(system: System, moments: int | None, limit: bool) -> Result:
    """The checked formulas. `derive.formula` describes the arguments."""
    if not isinstance(system, System):
        raise InputError(f"expected a System from derive.load, not {shown(system)}")
    in_batches = [k for k, queue in enumerate(system.queues) if queue.batch]
    system = system.tamed({*system.joined, *in_batches})  # a batch waits for its own services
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
        if highest > 1 and cost.operations(prepared(2)) > budgets.MOST_FOR_AN_UNASKED_MOMENT:
            highest, reason = 1, "the second moment would take long; --moments 2 asks for it"
        moments = min(highest, 2)
        if moments == 1:
            notes.append(f"Only the mean was derived: {reason}.")
    with place("moments"):
        moments = whole(moments, 1, scope.MOST_FORMULA_MOMENTS)
        if moments > highest:
            raise InputError(reason)
    scope.require_free_moments(rational, moments)
    parameters = prepared(moments)
    if limit and cost.operations(parameters) > budgets.MOST_FOR_A_FORMULA:
        raise cost.refusal(parameters)

    steps, parts = Steps(parameters), parameters.parts
    valid = domain.Domain.of(rational, moments + 1)
    points = valid.points(names, written_out(steps.load, parts.defined), Random(0))
    points = chain([next(points)], points)  # so that an impossible model is refused at once
    waits = [[parts.abbreviated(moment) for moment in wait] for wait in steps.waits()]
    notes += _missing_moments(system, waits, moments)
    used = parts.used([steps.load, *chain(*waits)])
    result = Result(rational, names, used, steps.load, waits, valid, notes, dict(system.names), {})
    return replace(result, example=numeric_check.confirm(result, points))


def _missing_moments(system: System, waits: list[list[Expr]], moments: int) -> Iterator[str]:
    for queue, wait in zip(system.queues, waits, strict=True):
        if len(wait) < moments:
            yield (
                f"Queue {queue.name!r}: {scope.scheduling_limit(system, queue)[1]} has no formula "
                f"here past moment {len(wait)}."
            )
