"""The driver of a steady-state solution: question, method, moments, distributions, report."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.model.notes import Notes
from derive.model.question import MEASURES, Question
from derive.model.report import Measure, PathReport, QueueReport, Report, number
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric import scope
from derive.numeric.equations.means import Means
from derive.numeric.equations.moments import from_means, one_limited
from derive.numeric.equations.paths import path_time
from derive.numeric.moments import Found
from derive.numeric.scope import SIMULATE
from derive.numeric.walk import laws
from derive.numeric.walk.moments import by_walking
from derive.numeric.walk.steady import Steady

QUICKER_LINEAR = 200
"""Up to this many stages, the second-moment equations give the means sooner than the walk."""

MOST_JOINT = 10**6
"""Joint moments at polls in one report."""


def solve(
    system: System,
    moments: int = 2,
    *,
    tail: Iterable[float | str] = (),
    percentiles: Iterable[float | str] = (),
    queues: Iterable[str] = (),
    paths: Iterable[Iterable[str]] = (),
    sizes: Iterable[float | str] = (),
    lengths: int | None = None,
    measures: Iterable[str] = MEASURES,
    polls: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """The steady state: raw moments of the wait, the sojourn and the cycle time of each queue.

    `tail` asks for P(X > x) and `percentiles` for percentiles, of the given `measures`; `lengths`
    for P(L = 0), …, P(L = lengths); `sizes` for the sojourn of a job of each size; `paths` for
    the mean time along lists of queues; and `polls` for the joint moments of the queue lengths at
    polls. `queues` narrows the report. `progress` receives the share that is done.

    Values are exact up to rounding, or up to the reported error if they come from inverting a
    transform (Choudhury and Whitt); that error grows at a kink. With renewal arrivals they are
    marked "approximate". What no method covers is None, with the reason in the report's notes.
    An unstable system raises InputError, and so does one with no formula even for its means.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    >>> wait = solve(single, percentiles=[99])["1"].wait
    >>> print(f"{wait.mean:.6f} {wait.percentiles[99]:.6f}")
    1.000000 7.824046
    """
    question = Question.of(
        system, moments, tail, percentiles, queues, paths, sizes, lengths, measures
    )
    with np.errstate(all="ignore"):  # NaN marks what does not exist, and is reported as None
        return _Solution(system, question, polls).report(progress)


class _Solution:
    def __init__(self, system: System, question: Question, polls: bool) -> None:
        self.system, self.question, self.polls = system, question, polls
        self.traffic, self.notes = Traffic.of(system), Notes(system.notes)
        self.traffic.require_stable(system)
        self.features = " and ".join(scope.features(system))
        self.order, self.partial = scope.known_moments(system, question.moments + 1)

    @cached_property
    def steady(self) -> Steady:
        return Steady(self.system, self.traffic)

    @cached_property
    def means(self) -> Means:
        if obstacle := scope.linear_obstacle(self.system):
            raise InputError(f"{obstacle}; {SIMULATE} any model")
        return Means(self.system, self.traffic, self.polls)

    @cached_property
    def _unknown(self) -> dict[str, dict[str, Any]]:
        """By measure, the fields that were asked for, as they stand if they cannot be computed."""
        question = self.question
        asked = {"tail": question.tail, "percentiles": question.percentiles}
        times = {key: dict.fromkeys(points) for key, points in asked.items() if points}
        fields: dict[str, Any] = dict.fromkeys(question.measures, times)
        if question.lengths is not None:
            fields["at_poll"] = fields["number"] = {
                "probabilities": [None] * (question.lengths + 1)
            }
        return fields

    def report(self, progress: Callable[[float], None] | None) -> Report:
        system, question = self.system, self.question
        polls = self._joint_moments() if self.polls else None
        period = scope.period(system)
        distinct = list(dict.fromkeys(i % period for i in question.queues))
        invertible = self._can_invert(distinct)
        found = dict(zip(distinct, self._moments(distinct), strict=True))
        inverted = laws.distributions(self.steady, found, question, progress) if invertible else {}
        queues = [
            self._queue(i, found[i % period], inverted.get(i % period, {})) for i in question.queues
        ]
        paths = [self._path(path) for path in question.paths]
        return Report(
            self.traffic.load,
            "approximate" if any(queue.method != "exact" for queue in queues) else "exact",
            queues,
            self._network_sojourn(found, period),
            paths,
            self.notes.lines(),
            conservation=self.means.conservation() if system.routed else None,
            polls=polls,
        )

    def _moments(self, indices: list[int]) -> list[Found]:
        system, question = self.system, self.question
        if not self.features:
            is_small = question.moments == 1 and len(system.server.stages) <= QUICKER_LINEAR
            if is_small and not scope.linear_obstacle(system):
                return from_means(self.means, indices, question)
            if self.order <= question.moments:
                self.notes.add(
                    f"Moment {self.order} of the wait needs moment {self.order + 1} of "
                    f"{self.partial}, which is not given."
                )
            return by_walking(self.steady, indices, question, self.order)
        if question.moments > 1:
            self.notes.add(f"With {self.features}, the waits have means only; {SIMULATE} the rest.")
        if twin := scope.exhaustive_twin(system):
            wait = solve(twin, 1, queues=twin.queues[0].name).queues[0].wait.moments[0]
            return [one_limited(system, self.traffic, wait or 0, question)] * len(indices)
        return from_means(self.means, indices, question)

    def _can_invert(self, indices: list[int]) -> bool:
        if not self.question.distributions and self.question.lengths is None:
            return False
        missing = "no tail, percentile or distribution"
        if self.features:
            self.notes.add(f"With {self.features} there is {missing}; {SIMULATE} them.")
        elif self.partial:
            self.notes.add(f"Only moments of {self.partial} are given, so there is {missing}.")
        else:
            laws.require_affordable(self.steady, indices, self.question)
        return not self.features and not self.partial

    def _queue(self, index: int, found: Found, inverted: dict[str, dict[str, Any]]) -> QueueReport:
        queue, question = self.system.queues[index], self.question

        def measure(name: str, values: Sequence[float], count: int = question.moments) -> Measure:
            fields = inverted.get(name) or self._unknown.get(name, {})
            return Measure([*map(number, values), *[None] * count][:count], **fields)

        if not isfinite(sum(found.sojourn)):
            found.notes.append("the highest moments overflow, or are lost in rounding.")
        for note in found.notes:
            self.notes.add(note, queue.name)
        present = measure("number", [self.traffic.joins[index] * t for t in found.sojourn[:1]], 1)
        return QueueReport(
            queue.name,
            found.method,
            queue.rule,
            queue.scheduling,
            float(self.traffic.loads[index]),
            present.mean,
            measure("wait", found.wait),
            measure("sojourn", found.sojourn),
            measure("cycle_time", found.cycle_time),
            measure("at_poll", found.at_poll),
            present,
            {x: measure("", found.given_size.get(x, ())) for x in question.sizes} or None,
            found.decomposition,
        )

    def _network_sojourn(self, found: dict[int, Found], period: int) -> float | None:
        """By Little's law for the whole system."""
        joins = self.traffic.joins
        if self.system.routed:
            sojourns = self.means.waits + self.means.services.b
        elif len(found) == period and all(len(f.sojourn) for f in found.values()):
            sojourns = np.array([found[i % period].sojourn[0] for i in range(len(joins))])
        else:
            self.notes.add("The network sojourn time needs the mean wait of every queue.")
            return None
        if not joins.any():
            self.notes.add("No customer arrives, so waits are those of one who would.")
        return number(joins @ sojourns / self.traffic.arrivals.sum())

    def _path(self, path: list[int]) -> PathReport:
        queues = [self.system.queues[i] for i in path]
        names = [queue.name for queue in queues]
        if not self.system.routed:
            return PathReport(names, solve(self.system, 1, queues=names).queues[0].sojourn.mean)
        if self.system.server.order == "random" or any(q.scheduling != "FCFS" for q in queues):
            self.notes.add(f"A path's time needs FCFS along it and a fixed order; {SIMULATE} it.")
            return PathReport(names, None)
        return PathReport(names, path_time(self.means, path))

    def _joint_moments(self) -> list[dict[str, Any]]:
        system = self.system
        if len(system.server.stages) * len(system.queues) ** 2 > MOST_JOINT:
            raise InputError(
                f"the joint moments at polls are past the limit of {MOST_JOINT} values"
            )
        if system.server.order == "random" or any(q.interarrival for q in system.queues):
            raise InputError("the joint moments at polls need Poisson arrivals and a fixed order")
        real = self.means.services.real * system.switching
        means, squares = self.means.polls.means, self.means.polls.squares
        return [
            {
                "queue": system.queues[queue].name,
                "means": (first * real / share).tolist(),
                "factorial_moments": (second.clip(0) * np.outer(real, real) / share).tolist(),
            }
            for queue, share, first, second in zip(
                system.server.stages, self.traffic.shares, means, squares, strict=True
            )
        ]
