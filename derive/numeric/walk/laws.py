"""The distributions of one queue's measures in steady state."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.question import Question
from derive.model.report import number
from derive.model.system import BY_SIZE, System
from derive.numeric.durations import Array
from derive.numeric.inversion import fourier
from derive.numeric.inversion.fourier import Estimate, Law
from derive.numeric.moments import Found
from derive.numeric.scope import SIMULATE
from derive.numeric.walk import evaluation
from derive.numeric.walk.steady import Steady

MOST_WORK = 600
"""Seconds."""

Moments = Sequence[float]

_CLASSES = {"FCFS": 1, "LCFS": 1, "ROS": 40, "PS": 500, "SJF": 500}


def require_affordable(steady: Steady, indices: list[int], question: Question) -> None:
    contours = len(question.measures) * (len(question.tail) + 2 * len(question.percentiles))
    contours += 0 if question.lengths is None else 1 + question.lengths // 20
    work = sum(evaluation.seconds(steady, i, "wait", contours * fourier.TERMS) for i in indices)
    if work > MOST_WORK:
        raise InputError(
            f"these distributions would take about {work / MOST_WORK * 10:,.0f} minutes, past the "
            "limit of 10; choose fewer with --queue or --measure, or ask for moments alone, which "
            "are quick at any load"
        )


def distributions(
    steady: Steady,
    moments: dict[int, Found],
    question: Question,
    progress: Callable[[float], None] | None = None,
) -> dict[int, dict[str, dict[str, Any]]]:
    """By queue and measure, the fields that the question asks for. A gap leaves a note."""
    fields = {}
    for done, (index, found) in enumerate(moments.items()):
        if progress:
            progress(done / len(moments))
        fields[index] = _of_queue(steady, index, found, question)
    return fields


def _of_queue(
    steady: Steady, index: int, found: Found, question: Question
) -> dict[str, dict[str, Any]]:
    queue, fields = steady.system.queues[index], {}
    inverse = Laws(steady, index, question, found.wait)
    for name in question.measures if question.distributions else ():
        if name == "cycle_time" or evaluation.has_transform(queue):
            fields[name] = getattr(inverse, name)(getattr(found, name))
            if any(None in values.values() for values in fields[name].values()):
                found.notes.append("a value is too far out in the tail to be computed.")
        else:
            found.notes.append(
                f"{queue.scheduling} at an exhaustive queue has no transform here, and so no "
                f"tail or percentile; {SIMULATE} them."
            )
    if question.lengths is not None:
        fields["at_poll"] = inverse.at_poll(question.lengths)
        if queue.scheduling in BY_SIZE:
            found.notes.append(f"under {queue.scheduling}, only {SIMULATE} P(L = n) at any time.")
        else:
            fields["number"] = inverse.number(question.lengths)
    return fields


def describe(
    law: Law, question: Question, rough: Law | None = None, shift: float = 0
) -> dict[str, Any]:
    """The tail and percentile fields of a Measure, for the time with this law plus `shift`.

    The distance to a `rough` law, from a coarser quadrature, counts as error.
    """

    def estimates(law: Law) -> list[Estimate]:
        points = [x - shift for x in question.tail.values()]
        tails = zip(points, fourier.tails(law, points), strict=True)
        roots = (fourier.percentile(law, p) for p in question.percentiles.values())
        return [
            *(e if x >= 0 else Estimate(1, 0) for x, e in tails),
            *(Estimate(x + shift, e) for x, e in roots),
        ]

    values, errors = np.array(estimates(law), float).T
    errors += abs(values - [value for value, _ in estimates(rough)]) if rough else 0
    result, start = {}, 0
    for name, keys in (("tail", question.tail), ("percentiles", question.percentiles)):
        if keys:
            result[name] = dict(zip(keys, map(number, values[start:]), strict=False))
            result[f"{name.rstrip('s')}_errors"] = dict(
                zip(keys, map(number, errors[start:]), strict=False)
            )
        start += len(keys)
    return result


def count(generating: Callable[[Array], Array], longest: int, noise: float) -> dict[str, Any]:
    """The probability fields of a Measure."""
    chances, errors = zip(*fourier.probabilities(generating, longest, noise), strict=True)
    return {"probabilities": [*map(number, chances)], "probability_errors": [*map(number, errors)]}


def with_atom(law: Law) -> Law:
    """The law with its chance of being 0, which is its transform far to the left."""
    if not law.mean or law.lowest:
        return law
    return replace(
        law, atom=float(np.clip(law.transform(np.array([-1e120 / law.mean]))[0].real, 0, 1))
    )


def is_light(system: System) -> bool:
    return not any(isinstance(time, known.Lognormal) for _, time in system.times())


def least(time: known.Distribution) -> float:
    if isinstance(time, known.Discrete):
        return float(min(time.values))
    return float(time.low) if isinstance(time, known.Uniform) else 0.0


class Laws:
    """The methods give the fields of a Measure."""

    def __init__(self, steady: Steady, index: int, question: Question, waits: Moments) -> None:
        self.steady, self.index, self.question, self.waits = steady, index, question, waits
        self.queue = steady.system.queues[index]

    def wait(self, moments: Moments) -> dict[str, Any]:
        return self._delay(0, moments, 1.0)

    def sojourn(self, moments: Moments) -> dict[str, Any]:
        service = self.queue.service
        if not isinstance(service, known.Discrete):
            return self._delay(1, moments, 0.0)
        if len(service.chances) == 1:
            return self._delay(0, self.waits, 1.0, least(service))
        return self._delay(1, moments, service.chances.get(0, 0))

    def cycle_time(self, moments: Moments) -> dict[str, Any]:
        server = self.steady.system.server
        law = self._law(lambda t: self._evaluate(t, "cycle_time"), moments, 1)
        if server.order == "cyclic":
            law = replace(law, lowest=sum(least(move.switchover) for move in server.moves))
        return describe(with_atom(law), self.question)

    def at_poll(self, longest: int) -> dict[str, Any]:
        return count(partial(self._evaluate, measure="at_poll"), longest, self.steady.noise)

    def number(self, longest: int) -> dict[str, Any]:
        return count(partial(self._evaluate, measure="number"), longest, self.steady.noise)

    def _delay(
        self, column: int, moments: Moments, instant: float, shift: float = 0
    ) -> dict[str, Any]:
        """`instant` is the chance that a customer who finds the system idle takes no time."""
        atom = 0 if self.steady.system.switching else instant * (1 - self.steady.load)
        columns = _CLASSES[self.queue.scheduling]

        def law(nodes: int) -> Law:
            def transform(t: Array) -> Array:
                return self._evaluate(t, ("wait", "sojourn")[column], nodes)

            return replace(self._law(transform, moments, columns), atom=atom)

        return describe(law(8), self.question, law(6) if columns > 1 else None, shift)

    def _evaluate(self, t: Array, measure: str, nodes: int = 8) -> Array:
        request = evaluation.Request(self.index, measure, t, nodes)
        return evaluation.evaluate(self.steady, [request])[0]

    def _law(self, transform: Callable[[Array], Array], moments: Moments, columns: int) -> Law:
        affordable = 1000 / evaluation.seconds(self.steady, self.index, "wait", 1000)
        terms = int(np.clip(affordable, 640 if columns == 1 else 160, 5120))
        light = is_light(self.steady.system) and self.queue.scheduling not in BY_SIZE
        return Law(transform, moments, self.steady.noise, terms, light)
