"""The objective for many designs: how many can be afforded, and which are worth trying first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest
from math import inf
from typing import Protocol

import numpy as np

from derive.analysis.optimizing.designs import Design, Space
from derive.analysis.optimizing.objective import Objective, Outcome
from derive.errors import InputError, Unstable
from derive.model.effort import Effort
from derive.model.system import System
from derive.numeric.equations.intervals import Intervals
from derive.results.bounds import UpperBound, seen
from derive.threads import one_thread
from derive.workers import Workers

SCREENED, KEPT = 2000, 24
"""Of SCREENED other tables, a slow judge tries the KEPT most promising, and as many at random."""


class Judge(Protocol):
    batch: int
    """Designs to score at a time. No result may depend on the number of workers, so it is fixed."""
    budget: int
    """Designs that a search may score."""
    patience: int
    """Fresh descents that may fail in a row before a search ends."""

    def scores(self, designs: Sequence[Design]) -> list[float]:
        """Lower is better. An unstable design scores infinity."""

    def promising(self, current: Design, tables: Iterator[Design]) -> Iterator[Design]:
        """Those of a design's neighbours with another table that are worth a score."""


class ByIntervals:
    """A quick judge, which takes each queue's figure to be its mean wait from `intervals`."""

    batch = 128

    def __init__(
        self, intervals: Intervals, objective: Objective, budget: int, patience: int
    ) -> None:
        self.intervals, self.objective = intervals, objective
        self.budget, self.patience = budget, patience

    def scores(self, designs: Sequence[Design]) -> list[float]:
        values = self.objective.combined(self.intervals.waits(designs))
        return np.where(np.isfinite(values), values, inf).tolist()

    def promising(self, current: Design, tables: Iterator[Design]) -> Iterator[Design]:
        return tables


class BySolving:
    """The objective as `derive.solve` gives it. All simulations use the same random numbers."""

    batch = 8
    patience = 12

    def __init__(
        self,
        space: Space,
        guide: ByIntervals,
        policy: str,
        effort: Effort,
        workers: Workers,
        budget: int,
    ) -> None:
        self.space, self.objective, self.intervals = space, guide.objective, guide.intervals
        self.policy, self.workers, self.budget = policy, workers, budget
        self.effort = replace(effort, workers=1, executor=None)  # a design is one task
        self.figures: dict[Design, list[float]] = {}
        self.unknown = 0
        """Stable designs for which the method gave no figure."""

    def scores(self, designs: Sequence[Design]) -> list[float]:
        tasks = [
            self.workers.executor.submit(
                _outcome, self.objective, self.space.system_of(design), self.policy, self.effort
            )
            for design in designs
        ]
        try:
            return [self._score(d, task.result()) for d, task in zip(designs, tasks, strict=True)]
        finally:
            for task in tasks:
                task.cancel()

    def promising(self, current: Design, tables: Iterator[Design]) -> Iterator[Design]:
        """Rank the tables as if each queue's figure changed by the same factor as its mean wait."""
        sample = list(dict.fromkeys(islice(tables, SCREENED)))
        if not sample or current not in self.figures:
            return iter(sample[: 2 * KEPT])
        now, *waits = self.intervals.waits([current, *sample])
        guesses = self.objective.combined(np.array(waits) / now * self.figures[current])
        best = [sample[k] for k in np.argsort(guesses, kind="stable")[:KEPT]]
        return filter(None, chain.from_iterable(zip_longest(best, sample[:KEPT])))

    def _score(self, design: Design, outcome: Outcome | InputError) -> float:
        if isinstance(outcome, Unstable):
            return inf
        if isinstance(outcome, InputError) or outcome.value is None:
            self.unknown += 1
            return inf
        estimates = (outcome.by_queue.get(k, (0, 0)) for k in range(self.space.size))
        self.figures[design] = [seen(value or 0.0) for value, _ in estimates]
        if isinstance(outcome.value, UpperBound):  # a rare queue's bound must not hide the others
            return max(self.figures[design])
        return outcome.value


@one_thread()
def _outcome(
    objective: Objective, system: System, policy: str, effort: Effort
) -> Outcome | InputError:
    try:
        return objective.evaluate(system, policy, effort)
    except InputError as refusal:
        return refusal
