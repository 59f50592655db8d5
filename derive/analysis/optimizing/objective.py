"""The one figure by which designs are compared."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from derive.analysis.criterion import Criterion
from derive.errors import InputError
from derive.model.effort import Effort
from derive.model.system import System
from derive.model.traffic import Floats, Traffic
from derive.results.notes import Undecided
from derive.results.reports import Estimate, Number, moment_estimates


class Outcome(NamedTuple):
    """How one design does. `by_queue` has the queues' own figures, by position."""

    value: Number
    error: Number
    method: str
    by_queue: dict[int, Estimate]
    lost: float
    """The share of all arrivals that are lost."""
    run: dict[str, int] | None
    notes: list[str]


@dataclass(frozen=True)
class Objective:
    """The `criterion` at the worst of the `counted` queues; or, if `weighted`, its mean over them.

    A queue's weight is its cost times the customers that it serves in a unit of time.
    """

    criterion: Criterion
    weighted: bool
    counted: list[int]
    costs: Floats
    joins: Floats

    @staticmethod
    def of(
        system: System,
        measure: str | None,
        moment: int | None,
        percentile: float | str | None,
        tail: float | str | None,
        queues: Iterable[str],
    ) -> "Objective":
        weighted = all(given is None for given in (measure, moment, percentile, tail))
        criterion = Criterion.of(system, measure or "wait", moment, percentile, tail, queues)
        joins = Traffic.of(system).joins
        costs = np.array([queue.cost for queue in system.queues], float)
        matters = costs * joins if weighted else joins
        counted = [index for index in criterion.question.queues if matters[index] > 0]
        if not counted:
            lacking = "both arrivals and a cost" if weighted else "arrivals"
            raise InputError(f"there is nothing to improve, as no queue here has {lacking}")
        return Objective(criterion.at(counted), weighted, counted, costs, joins)

    @property
    def is_network(self) -> bool:
        return self.criterion.measure == "network_sojourn"

    @property
    def title(self) -> str:
        everyone = len(self.counted) == np.count_nonzero(self.joins)
        if self.is_network:
            return self.criterion.title
        if not self.weighted:
            which = "the worst queue" if everyone else "the worst of the chosen queues"
            return f"{self.criterion.title} at {which}"
        whom = "all customers" if everyone else "the customers who count"
        has_costs = len(set(self.costs[self.counted])) > 1
        return f"mean wait of {whom}, weighted by cost" if has_costs else f"mean wait of {whom}"

    @property
    def queue_title(self) -> str:
        return "mean sojourn" if self.is_network else self.criterion.title

    def combined(self, figures: Floats) -> Floats:
        """A value that ranks each design, from `figures[design, queue]`. It ignores losses."""
        counted = figures[:, self.counted]
        if not (self.weighted or self.is_network):
            return counted.max(axis=1)
        weights = (self.costs * self.joins if self.weighted else self.joins)[self.counted]
        return counted @ weights / weights.sum()

    def evaluate(
        self, system: System, policy: str, effort: Effort, everywhere: bool = False
    ) -> Outcome:
        """With `everywhere`, the queues that do not count get their figures too."""
        positions = np.flatnonzero(self.joins).tolist() if everywhere else self.counted
        found = self.criterion.at(positions).evaluate(system, policy, effort)
        report, by_queue = found.report, found.by_queue
        losses = np.zeros(len(self.joins))
        for queue in report.queues:
            losses[system.positions[queue.name]] = queue.loss or 0
        if self.is_network:
            value, error = found.value, found.error
            by_queue = {
                index: moment_estimates(queue.sojourn)[0]
                for index, queue in enumerate(report.queues)
            }
        else:
            value, error = self._value(by_queue, self.costs * self.joins * (1 - losses))
        if any(isinstance(note, Undecided) for note in report.notes):  # even at another queue
            value, error, by_queue = None, None, dict.fromkeys(by_queue, (None, None))
        lost = float(losses @ self.joins / self.joins.sum())
        return Outcome(value, error, report.method, by_queue, lost, report.run, report.notes)

    def _value(self, by_queue: dict[int, Estimate], weights: Floats) -> Estimate:
        estimates = [by_queue[index] for index in self.counted]
        if any(value is None for value, _ in estimates):
            return None, None
        if not self.weighted:
            return max(estimates, key=lambda estimate: estimate[0] or 0)
        shares = weights[self.counted] / weights[self.counted].sum()
        values, errors = np.array(estimates, float).T
        # The queues' errors go together, so they add up in full.
        error = None if np.isnan(errors).all() else float(shares @ np.nan_to_num(errors))
        return float(shares @ values), error
