"""The distributions of one queue's measures in steady state."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.question import Question
from derive.model.report import number
from derive.model.system import BY_SIZE, System
from derive.numeric.durations import Array, cost
from derive.numeric.inversion import fourier
from derive.numeric.inversion.fourier import Estimate, Law
from derive.numeric.moments import Found
from derive.numeric.scope import SIMULATE
from derive.numeric.sizes import every_size
from derive.numeric.walk import transforms
from derive.numeric.walk.arithmetic import Values
from derive.numeric.walk.steady import Steady

MOST_WORK = 6e9
"""Steps of the walk times values carried: about ten minutes."""

Moments = Sequence[float]

_CLASSES = {"FCFS": 1, "LCFS": 1, "ROS": 40, "PS": 500, "SJF": 500}


def require_affordable(steady: Steady, indices: list[int], question: Question) -> None:
    contours = len(question.measures) * (len(question.tail) + 2 * len(question.percentiles))
    contours += 0 if question.lengths is None else 1 + question.lengths // 20
    columns = contours * sum(_CLASSES[steady.system.queues[i].scheduling] for i in indices)
    if (work := columns * _contour_work(steady)) > MOST_WORK:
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
        if name == "cycle_time" or transforms.has_transform(queue):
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
        self._delays = cache(self._delays_at)  # the wait and the sojourn come from one walk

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
        law = self._law(lambda t: self._evaluate(t, transforms.cycle_time)[:, 0], moments, 1)
        if server.order == "cyclic":
            law = replace(law, lowest=sum(least(move.switchover) for move in server.moves))
        return describe(with_atom(law), self.question)

    def at_poll(self, longest: int) -> dict[str, Any]:
        return self._arrivals_in(transforms.gate_time, longest)

    def number(self, longest: int) -> dict[str, Any]:
        """A departure under FCFS leaves those who came in its sojourn, and sees what time sees."""
        return self._arrivals_in(partial(transforms.delays, first_come=True), longest)

    def _arrivals_in(self, plan: Any, longest: int) -> dict[str, Any]:
        def generating(z: Array) -> Array:
            rate = self.steady.tour.rates[self.index]
            return self._evaluate(rate * (z - 1), plan)[:, -1] if rate else z**0

        return count(generating, longest, self.steady.noise)

    def _delay(
        self, column: int, moments: Moments, instant: float, shift: float = 0
    ) -> dict[str, Any]:
        """`instant` is the chance that a customer who finds the system idle takes no time."""
        atom = 0 if self.steady.system.switching else instant * (1 - self.steady.load)
        columns = _CLASSES[self.queue.scheduling]

        def law(nodes: int) -> Law:
            def transform(t: Array) -> Array:
                return self._delays(t.astype(complex).tobytes(), nodes)[:, column]

            return replace(self._law(transform, moments, columns), atom=atom)

        return describe(law(8), self.question, law(6) if columns > 1 else None, shift)

    def _delays_at(self, key: bytes, nodes: int) -> Array:
        t, queue, sizes = np.frombuffer(key, complex), self.queue, None
        if queue.scheduling in BY_SIZE:
            sizes = every_size(queue.service, nodes, t)
        turns = float(queue.arrival_rate) * np.minimum(2, abs(t) * float(queue.service.mean))
        ranks = nodes * int(min(2 + (turns / abs(t.real)).max() / 2, 16))
        columns = len(sizes.values) if sizes else ranks if queue.scheduling == "ROS" else 1
        return self._evaluate(t, partial(transforms.delays, sizes=sizes, nodes=ranks), 2 * columns)

    def _evaluate(self, t: Array, plan: Any, columns: int = 2) -> Array:
        """In blocks of points that fit the processor's cache."""
        size = max(min(8000, transforms.MOST_STATE // len(self.steady.system.queues)) // columns, 1)
        blocks = (Values(t[k : k + size]) for k in range(0, len(t), size))
        plans = ((values, [plan(self.steady, values, self.index)]) for values in blocks)
        return np.concatenate([transforms.carry_out(self.steady, *pair)[0] for pair in plans])

    def _law(self, transform: Callable[[Array], Array], moments: Moments, columns: int) -> Law:
        affordable = fourier.TERMS * 1e7 / (_contour_work(self.steady) * columns)
        terms = int(np.clip(affordable, 640 if columns == 1 else 160, 5120))
        light = is_light(self.steady.system) and self.queue.scheduling not in BY_SIZE
        return Law(transform, moments, self.steady.noise, terms, light)


def _contour_work(steady: Steady) -> float:
    """Costly transforms count for a quarter, as polynomials take over after the first cycles."""
    tour = steady.tour
    times = [*(tour.services[q] for q in tour.stages), *filter(None, tour.switchovers)]
    costs = {id(time): cost(time.distribution) for time in set(times)}
    return 2.0 * fourier.TERMS * steady.cycles * sum(0.75 + costs[id(time)] / 4 for time in times)
