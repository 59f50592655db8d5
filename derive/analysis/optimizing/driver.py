"""The driver of a search for a better design: objective, search, confirmation, report."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from time import monotonic

import numpy as np

from derive import budgets
from derive.analysis import plan
from derive.analysis.methods import METHODS
from derive.analysis.optimizing import confirmation, report, runs, starts
from derive.analysis.optimizing.confirmation import Comparison
from derive.analysis.optimizing.designs import Space
from derive.analysis.optimizing.judges import ByIntervals, BySolving, Judge
from derive.analysis.optimizing.objective import Objective, Outcome
from derive.analysis.optimizing.report import Finding
from derive.analysis.optimizing.search import DesignSearch, OutOfTime
from derive.errors import InputError
from derive.model.effort import Effort
from derive.model.features import Feature
from derive.model.system import System
from derive.numeric.equations.intervals import EXACT_WITH, Intervals
from derive.results.improvement import OptimizeReport
from derive.threads import one_thread
from derive.workers import Progress, working, working_in_threads

USUAL_SECONDS, MOST_BUDGETS = 60, 100
"""Given longer, an exact search may try more designs in proportion, up to so many times as many."""

PATIENCE_BY_INTERVALS = 60
"""The `Judge.patience` of a search by mean waits. It is high because their scores are cheap."""

DESIGNS_WORTH_PROCESSES = 100
"""The inversions for this many designs take longer than the start of a process."""


@one_thread()
def optimize(
    system: System,
    vary: str | Iterable[str] = "table",
    measure: str | None = None,
    *,
    moment: int | None = None,
    percentile: float | str | None = None,
    tail: float | str | None = None,
    queues: Iterable[str] = (),
    longest: int | None = None,
    method: str = "auto",
    precision: float | str | None = None,
    max_seconds: float = 60,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> OptimizeReport:
    """A better design of the system, and what it gains at each queue.

    A small space is searched whole, and the report is then `proven`. Otherwise the design is the
    best that a local search found, and a better one may exist. It is never worse than the model's
    own. A simulated winner must beat the model on fresh random numbers.

    Args:
        system: the model, from `derive.load` or `derive.system`.
        vary: what may change: the "table"; the "order" of one visit to each queue; each queue's
            "discipline", gated or exhaustive; the "limits" on visits. Several may be given.
        measure: as in `derive.sweep`; the objective is its figure at the worst queue. If no measure
            or figure is named, it is the mean wait of all customers, weighted by `cost`.
        moment, percentile, tail: at most one of them, in place of the mean: the order of a raw
            moment, a per cent, or the x of P(X > x).
        queues: the names of the queues that count; all by default.
        longest: the most entries of a table; by default 30, or two for each of more queues.
        method, precision, workers, executor, progress: as in `derive.solve`.
        max_seconds: after this time, or on Ctrl-C, the best design so far is returned.
        seed: fixes the local search and the simulations.

    >>> import derive
    >>> rates = [{"name": "busy", "arrival_rate": 0.6}, {"count": 2, "arrival_rate": 0.05}]
    >>> line = derive.system(discipline="gated", service=1, switchover=0.5, queue=rates)
    >>> better = optimize(line, "table", longest=5)
    >>> better.table_after, better.proven, better.after < better.before
    (['busy', 'busy', '2', 'busy', '3'], True, True)
    """
    objective = Objective.of(system, measure, moment, percentile, tail, queues)
    space = Space(system, vary, longest)
    effort = Effort.of(None, precision, max_seconds, seed, workers, executor)
    with np.errstate(all="ignore"):  # a design with no finite figure scores infinity
        return Improvement(space, objective, plan.policy(method), effort, progress).report()


class Improvement:
    """One search. With `whole` false, not even a small space is searched whole."""

    def __init__(
        self,
        space: Space,
        objective: Objective,
        policy: str,
        effort: Effort,
        progress: Progress | None = None,
        whole: bool = True,
    ) -> None:
        self.space, self.objective, self.effort = space, objective, effort
        self.progress, self.whole = progress, whole
        self.deadline = monotonic() + effort.max_seconds
        self.simulates = self._must_simulate(policy)
        budget = self._budget(budgets.DESIGNS_BY_INTERVALS)
        self.guide = ByIntervals(Intervals(space.system), objective, budget, PATIENCE_BY_INTERVALS)

    def report(self) -> OptimizeReport:
        found, comparison = self._by_simulation() if self.simulates else self._by_computing()
        return report.report(self.space, self.objective, self.effort, found, comparison)

    def _must_simulate(self, policy: str) -> bool:
        """All designs are simulated or none is, or the noise of some would decide."""
        if self.space.limits and policy == "exact":
            raise InputError("vary: other limits have no exact figures; use --method auto")
        if self.space.limits or policy != "auto":
            return policy != "exact"
        wanted = {self.objective.criterion.figure: set(self.objective.counted)}
        steps = plan.assign(METHODS, self.space.system, wanted, {}, policy).steps
        return any(method.exactness == "simulated" for method, _ in steps)

    def _budget(self, usual: int) -> int:
        return int(usual * min(max(self.effort.max_seconds / USUAL_SECONDS, 1), MOST_BUDGETS))

    def _by_computing(self) -> tuple[Finding, Comparison]:
        space, objective, effort = self.space, self.objective, self.effort
        before = objective.evaluate(space.system, "exact", effort, everywhere=True)
        _require_figure(objective, before)
        with self._exact_judge() as judge:
            found = self._search(judge, self.deadline, self.progress)
        if found.winner == space.start:
            return found, Comparison(before, before, 0.0, None, False)
        after = objective.evaluate(space.system_of(found.winner), "exact", effort, everywhere=True)
        if before.value is None or after.value is None:
            return found, Comparison(before, after, None, None, False)
        gain, error = before.value - after.value, (before.error or 0) + (after.error or 0)
        return found, Comparison(before, after, gain, error or None, gain > error)

    @contextmanager
    def _exact_judge(self) -> Iterator[Judge]:
        space, effort, criterion = self.space, self.effort, self.objective.criterion
        inverts = criterion.question.distributions
        is_mean_wait = criterion.measure == "wait" and criterion.question.moments == 1
        features = set(space.system.features)
        if space.varies_table:
            features.discard(Feature.RANDOM_ORDER)
        is_plain = space.system.switchovers and features <= EXACT_WITH
        if is_mean_wait and is_plain and not inverts:
            yield self.guide  # it is then the objective itself
            return
        budget = self._budget(
            budgets.DESIGNS_BY_INVERSION if inverts else budgets.DESIGNS_BY_MOMENTS
        )
        is_long = inverts and space.count() > DESIGNS_WORTH_PROCESSES
        with working(effort.executor, effort.workers) if is_long else working(None, 1) as team:
            yield BySolving(space, self.guide, "exact", effort, team, budget)

    def _by_simulation(self) -> tuple[Finding, Comparison]:
        space, objective, effort, progress = self.space, self.objective, self.effort, self.progress
        budget = int(min(space.count() + 1, budgets.DESIGNS_BY_SIMULATION))
        lengths = runs.plan(objective, self._pilots(), effort, budget)
        self.deadline = monotonic() + effort.max_seconds  # the pilot may have had to compile
        with working_in_threads(effort.executor, effort.workers) as team:
            found = self._search(
                BySolving(space, self.guide, "simulate", lengths.searching, team, budget),
                self.deadline - (1 - runs.SEARCH_SHARE) * effort.max_seconds,
                (lambda share: progress(runs.SEARCH_SHARE * share)) if progress else None,
            )
        pair = space.system, space.system_of(found.winner)
        comparison = None
        if monotonic() < self.deadline:
            with suppress(KeyboardInterrupt):
                comparison = confirmation.compare(
                    objective, *pair, lengths.confirming, self.deadline
                )
        if comparison is None:  # even in a hurry, no gain is reported unconfirmed
            comparison = confirmation.compare(objective, *pair, lengths.searching, monotonic())
        if comparison.before and not comparison.is_clear:
            _require_figure(objective, comparison.before)
        return found, comparison

    def _pilots(self) -> Iterator[System]:
        """The systems to try for a pilot run: the model, and then the search's first guesses."""
        yield self.space.system
        designs = starts.screened(self.space, self.guide, self.effort.seed, self.deadline)
        yield from map(self.space.system_of, designs)

    def _search(self, judge: Judge, deadline: float, progress: Progress | None) -> Finding:
        space, guide, seed = self.space, self.guide, self.effort.seed
        search, proven, notes = DesignSearch(space, judge, seed, deadline, progress), False, []
        most = max(judge.budget, budgets.WHOLE_BY_INTERVALS) if judge is guide else judge.budget
        try:
            search.score([space.start])
            if self.whole and space.count() <= most:
                designs = list(space.every())
                if judge is not guide:  # in case the time runs out
                    designs = starts.ranked(space, guide, designs)
                search.through_all(designs)
                proven = True
            elif judge is guide:
                search.locally(starts.by_rule(space, guide))
            else:
                search.locally(starts.screened(space, guide, seed, deadline))
        except OutOfTime:
            notes.append("The time ran out, so this is the best so far; raise --max-seconds.")
        except KeyboardInterrupt:
            notes.append("The search was interrupted, so this is the best so far.")
            self.deadline = monotonic()
        if isinstance(judge, BySolving) and judge.unknown and not self.simulates:
            proven = False
            notes.append(
                f"{judge.unknown} designs have no exact figure; --method simulate tries them too."
            )
        return Finding(search.best, len(search.scores), proven, notes)


def _require_figure(objective: Objective, outcome: Outcome) -> None:
    if outcome.value is None:
        reasons = " ".join(outcome.notes).rstrip(".")
        raise InputError(f"the {objective.title} cannot be found: {reasons}")
