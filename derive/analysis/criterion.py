"""The one figure that a sweep follows or a search improves, at the worst of some queues."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from math import sqrt
from typing import NamedTuple

from derive.analysis import figures
from derive.analysis.figures import Figure, FiguresAt
from derive.analysis.steady_state import answer
from derive.analysis.study import Study
from derive.errors import InputError
from derive.model import symmetry
from derive.model.effort import Effort
from derive.model.question import MEASURES, Question, measure_name, plain_number
from derive.model.system import System
from derive.results.bounds import UpperBound
from derive.results.exactness import least_exact
from derive.results.reports import (
    Estimate,
    Measure,
    Number,
    QueueReport,
    Report,
    moment_estimates,
    percentile_estimates,
    tail_estimates,
)

CHOICES = (*MEASURES, "at_poll", "number", "network_sojourn", "loss")

DECISIVE = 4
"""Standard errors between a figure and a level, from which it is clear on which side it lies."""


class Evaluation(NamedTuple):
    """The figure at the worst queue, and `by_queue` at each position. None if any is unknown.

    `method` is that of the figure, whatever else the report holds.
    """

    value: Number
    error: Number
    method: str
    by_queue: dict[int, Estimate]
    report: Report

    @property
    def is_wholly_simulated(self) -> bool:
        known = (error for value, error in self.by_queue.values() if value is not None)
        return self.method == "simulated" and None not in known


@dataclass(frozen=True)
class Criterion:
    """The figure is the highest moment of the question, or else its one tail or percentile."""

    measure: str
    question: Question

    @staticmethod
    def of(
        system: System,
        measure: str = "wait",
        moment: int | None = None,
        percentile: float | str | None = None,
        tail: float | str | None = None,
        queues: Iterable[str] = (),
    ) -> "Criterion":
        measure = measure_name(measure, CHOICES)
        if sum(given is not None for given in (moment, percentile, tail)) > 1:
            raise InputError("choose one of moment, percentile and tail")
        measures = [measure] if measure in figures.DISTRIBUTION_FIGURES else []
        queues = () if measure == "network_sojourn" else queues
        order = 1 if moment is None else moment
        question = Question.of(system, order, tail, percentile, queues, measures=measures)
        if len(question.tail) + len(question.percentiles) > 1:
            raise InputError("only one tail or one percentile can be followed")
        if question.distributions and not measures:
            raise InputError(f"{measure} has no tail or percentile here")
        highest = {"at_poll": 2, "number": 1, "network_sojourn": 1, "loss": 1}.get(measure)
        if highest and question.moments > highest:
            raise InputError(f"{measure} has no moment {question.moments} here")
        if measure == "loss" and all(system.queues[i].buffer is None for i in question.queues):
            raise InputError("measure: no customer is lost, as no queue here has a buffer")
        return Criterion(measure, question)

    @property
    def title(self) -> str:
        name, question = self.measure.replace("_", " "), self.question
        for key in question.percentiles:
            return f"percentile {str(key).rstrip('%')} of the {name}"
        for key in question.tail:
            return f"P({name} > {key})"
        if self.measure == "loss":
            return "share of arrivals that are lost"
        if question.moments == 1:
            return f"mean {name}"
        return f"moment {question.moments} of the {name}"

    @property
    def figure(self) -> Figure:
        if self.question.distributions:
            return figures.DISTRIBUTION_FIGURES[self.measure]
        if self.measure == "loss":
            return Figure.LOSS
        by_order = figures.MOMENT_FIGURES.get(self.measure, (Figure.MEAN,))
        return by_order[: self.question.moments][-1]

    def target(self, system: System, given: object) -> float:
        """A target for the figure. That for a time may have a unit, and a share a percent sign."""
        is_time = self.measure in (*MEASURES, "network_sojourn")
        if is_time and not self.question.tail and self.question.moments == 1:
            return system.time(given)
        return plain_number(given)

    def at(self, queues: list[int]) -> "Criterion":
        """The same figure at other queues. The network sojourn always takes them all."""
        if self.measure == "network_sojourn":
            return self
        return replace(self, question=replace(self.question, queues=queues))

    def bounded_by(self, target: float) -> tuple["Criterion", float]:
        """A figure and a level that it stays within just when this one meets the target.

        The percentile p is at most x just when P(X > x) is at most 1 − p. Unlike a percentile,
        that tail does not jump as the load grows, and needs no search.
        """
        for percent in self.question.percentiles.values():
            question = replace(self.question, percentiles={}, tail={target: target})
            return replace(self, question=question), (100 - percent) / 100
        return self, target

    def wanted(self, system: System) -> FiguresAt:
        queues = self.question.queues
        if self.figure is Figure.LOSS:
            queues = [index for index in queues if system.queues[index].buffer is not None]
        return figures.at_queues({self.figure}, queues, symmetry.period(system))

    def evaluate(
        self, system: System, policy: str, effort: Effort, level: float | None = None
    ) -> Evaluation:
        """Given a `level`, a simulation stops once the figure is clearly on one side of it."""
        watched = partial(self._watched, level, effort.precision or 0)
        study = Study(system, self.question, effort, self.wanted(system), watched=watched)
        # The means steer the inversion of a transform.
        steering = {Figure.MEAN, Figure.CYCLE_MEAN} if self.question.distributions else set()
        optional = figures.at_queues(steering, self.question.queues, study.period)
        report = answer(study, optional, policy, network=False)
        estimates = self._estimates(report)
        by_queue = dict(zip(self.question.queues, estimates, strict=False))
        value, error = _worst(estimates)
        return Evaluation(value, error, self._method(report, value, error), by_queue, report)

    def _watched(self, level: float | None, precision: float, report: Report) -> list[Estimate]:
        estimates = self._estimates(report)
        value, error = _worst(estimates)
        if not level or value is None or error is None:
            return [(value, error)]
        if value - DECISIVE * error <= level < highest_bound(estimates):
            value = highest_bound(estimates)
        if isinstance(value, UpperBound):
            # A bound falls as 1/length and an error as its root, so this asks for enough length.
            return [
                (float(value), 0.0 if value <= level else precision * value * sqrt(value / level))
            ]
        return [(value, 0.0 if abs(value - level) > DECISIVE * error else error)]

    def _method(self, report: Report, value: Number, error: Number) -> str:
        """Beside simulated figures, one that has no error was computed."""
        if value is None or self.measure in ("network_sojourn", "loss"):
            return report.method
        methods = {getattr(queue, self.measure).method for queue in report.queues}
        return least_exact(*(methods - {"simulated"} if error is None else methods))

    def _estimates(self, report: Report) -> list[Estimate]:
        if self.measure == "network_sojourn":
            return [(report.network_sojourn, report.network_sojourn_error)]
        return [self._at_queue(queue) for queue in report.queues]

    def _at_queue(self, queue: QueueReport) -> Estimate:
        if self.measure == "loss":
            return queue.loss, queue.loss_error
        measure: Measure = getattr(queue, self.measure)
        points = tail_estimates(measure) + percentile_estimates(measure)
        if self.question.distributions:
            return points[0] if points else (None, None)
        return moment_estimates(measure)[-1]


def _worst(estimates: list[Estimate]) -> Estimate:
    """The largest value, with an error that reaches as high as that of any other.

    The bound on an event that was never seen counts only if no queue has seen one.
    """
    known = [(value, error) for value, error in estimates if value is not None]
    if len(known) < len(estimates):
        return None, None
    if seen := [pair for pair in known if pair[0] and not isinstance(pair[0], UpperBound)]:
        known = seen
    value, error = max(known, key=lambda estimate: estimate[0])
    if error is None:  # it was computed, but one that was not may really be higher
        rivals = (x for other, x in known if x and other + DECISIVE * x > value)
        return value, max(rivals, default=None)
    return value, max(error, *(other + (its_error or 0) - value for other, its_error in known))


def highest_bound(estimates: Iterable[Estimate]) -> UpperBound:
    """The highest bound among the queues at which a run never saw the event, or else 0."""
    return UpperBound(max((x for x, _ in estimates if isinstance(x, UpperBound)), default=0))
