"""The driver of a search for a better design: objective, search, confirmation, report."""

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from time import monotonic

import numpy as np

from derive.analysis import planning
from derive.analysis.methods import METHODS
from derive.analysis.optimizing import confirming
from derive.analysis.optimizing.confirming import Comparison
from derive.analysis.optimizing.designs import Design, Space
from derive.analysis.optimizing.intervals import EXACT_WITH, Intervals
from derive.analysis.optimizing.judges import ByIntervals, BySolving, Judge
from derive.analysis.optimizing.objective import Objective, Outcome
from derive.analysis.optimizing.report import OptimizeReport, QueueChange
from derive.analysis.optimizing.search import OutOfTime, Search
from derive.analysis.study import Progress
from derive.errors import InputError, Unstable
from derive.model import writing
from derive.model.effort import USUAL_PRECISION, Effort
from derive.model.notes import Caution, Notes, caution
from derive.model.system import System
from derive.threads import one_thread
from derive.workers import Inline, Workers, working

# Budgets count designs and customers, not seconds, so that a seed gives one answer on any machine.
DESIGNS_BY_INTERVALS = 30_000
DESIGNS_BY_MOMENTS = 10_000
DESIGNS_BY_INVERSION = 1000
DESIGNS_BY_SIMULATION = 400
DESIGNS_FOR_A_START = 8000
USUAL_SECONDS = 60
"""Given longer, an exact search may try more designs in proportion."""

WHOLE_BY_INTERVALS = 100_000
"""Trying every design needs no neighbours, and so is quicker for each."""

PILOT_CUSTOMERS = 50_000
CUSTOMERS_A_SECOND = 3 * 10**6
"""What the length of runs assumes of the simulator, in fitting them into `max_seconds`."""

SEARCH_SHARE = 0.7
"""Of the time. The rest is for confirming a simulated winner."""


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

    `vary` names what may change: the "table", of up to `longest` entries (30); the "order" of one
    visit to each queue; each queue's "discipline", gated or exhaustive; the "limits" on visits.
    The objective is the mean wait of all customers, weighted by `cost`. With a `measure`, `moment`,
    `percentile` or `tail` it is the figure that `derive.sweep` follows, at the worst queue.

    A small space is searched whole, and the report is then `proven`. Otherwise the design is the
    best that a local search from `seed` found, and a better one may exist. It is never worse than
    the model's own. At `max_seconds`, or on Ctrl-C, the best so far is returned. A simulated winner
    must beat the model on fresh random numbers. The other arguments are those of `derive.solve`.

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
        return Improvement(space, objective, planning.policy(method), effort, progress).report()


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
        self.policy = self._one_policy(policy)
        self.intervals = Intervals(space.system)
        self.notes = Notes(space.system.notes)
        self.proven, self.tried = False, 0

    def report(self) -> OptimizeReport:
        if self.policy == "simulate":
            winner, comparison = self._by_simulation()
        else:
            winner, comparison = self._by_computing()
        before, after, gain, gain_error, is_clear = comparison
        if not is_clear:
            if before is None:
                raise Unstable(f"the model is unstable, and so are {self.tried} other designs")
            if winner != self.space.start:
                self.notes.add(_doubt(comparison))
            winner, after, gain, gain_error = self.space.start, before, 0.0, None
        assert after
        self._explain(winner, before, after)
        return self._record(winner, before, after, gain, gain_error)

    def _one_policy(self, policy: str) -> str:
        """All designs get the same kind of method, or the noise of some would decide."""
        if self.space.limits:
            if policy == "exact":
                raise InputError("vary: other limits have no exact figures; use --method auto")
            return "simulate"
        if policy != "auto":
            return policy
        system, figure = self.space.system, self.objective.criterion.figure
        counted = {figure: set(self.objective.counted)}
        return (
            "simulate" if planning.plan(METHODS, system, counted, {}, "exact").missing else "exact"
        )

    def _by_computing(self) -> tuple[Design, Comparison]:
        space, objective = self.space, self.objective
        before = objective.evaluate(space.system, "exact", self.effort, everywhere=True)
        _require_figure(objective, before)
        judge: Judge
        if self._is_plain_mean():
            judge = ByIntervals(
                self.intervals, objective, self._budget(DESIGNS_BY_INTERVALS), patience=60
            )
        else:
            inverts = objective.criterion.question.distributions
            budget = self._budget(DESIGNS_BY_INVERSION if inverts else DESIGNS_BY_MOMENTS)
            inline = Workers(Inline(), 1)
            judge = BySolving(
                space, objective, self.intervals, "exact", self.effort, inline, budget
            )
        winner = self._search(judge, self.deadline, self.progress)
        if winner == space.start:
            return winner, Comparison(before, before, 0.0, None, False)
        after = objective.evaluate(space.system_of(winner), "exact", self.effort, everywhere=True)
        if before.value is None or after.value is None:
            return winner, Comparison(before, after, None, None, False)
        gain, error = before.value - after.value, (before.error or 0) + (after.error or 0)
        return winner, Comparison(before, after, gain, error or None, gain > error)

    def _budget(self, usual: int) -> int:
        return int(usual * min(max(self.effort.max_seconds / USUAL_SECONDS, 1), 100))

    def _is_plain_mean(self) -> bool:
        """Whether `Intervals` gives the objective itself, and not only a guide to it."""
        criterion, system = self.objective.criterion, self.space.system
        is_mean = criterion.question.moments == 1 and not criterion.question.distributions
        is_plain = EXACT_WITH.issuperset(system.features) and system.switchovers is not None
        return criterion.measure == "wait" and is_mean and is_plain

    def _by_simulation(self) -> tuple[Design, Comparison]:
        space, effort, progress = self.space, self.effort, self.progress
        needed, common = self._pilot()
        with working(effort.executor, effort.workers) as team:
            judge = BySolving(
                space,
                self.objective,
                self.intervals,
                "simulate",
                common,
                team,
                DESIGNS_BY_SIMULATION,
            )
            winner = self._search(
                judge,
                self.deadline - (1 - SEARCH_SHARE) * effort.max_seconds,
                (lambda share: progress(SEARCH_SHARE * share)) if progress else None,
            )
            customers = self._affordable(
                needed / confirming.PAIRS, 1 - SEARCH_SHARE, 2 * confirming.PAIRS
            )
            if monotonic() > self.deadline:
                customers = min(customers, common.customers or customers)
            each = replace(effort, customers=customers, precision=None)
            comparison = confirming.compare(
                self.objective, space.system, space.system_of(winner), each, self.deadline
            )
        if shown := comparison.before or comparison.after:
            _require_figure(self.objective, shown)
        return winner, comparison

    def _pilot(self) -> tuple[float, Effort]:
        """The customers that the precision needs, and the one run that every design will have."""
        space, objective = self.space, self.objective
        short = replace(self.effort, customers=PILOT_CUSTOMERS, precision=None)
        refusals = []
        for design in self._pilot_designs():
            system = space.system_of(design)
            try:
                first = objective.evaluate(system, "simulate", short)
                needed = np.inf  # a figure that so short a run does not see is far out in a tail
                if first.value and first.error is not None and first.error < first.value:
                    share = first.error / first.value / (self.effort.precision or USUAL_PRECISION)
                    needed = PILOT_CUSTOMERS * share**2
                # On common random numbers, a run with twice the error still tells designs apart.
                customers = self._affordable(needed / 4, SEARCH_SHARE, DESIGNS_BY_SIMULATION)
                run = objective.evaluate(system, "simulate", replace(short, customers=customers))
            except Unstable as refusal:
                refusals.append(refusal)
            else:
                return needed, self.effort.repeating(run.run or {})
        raise Unstable(f"{refusals[0]}; no other design that was tried is stable either")

    def _pilot_designs(self) -> Iterable[Design]:
        """The model's own; and in case that is unstable, the first guesses."""
        yield self.space.start
        yield from self._starts(DESIGNS_BY_SIMULATION // 10)

    def _affordable(self, customers: float, share: float, runs: int) -> int:
        """As many of these customers as fit so many runs into a share of the time."""
        most = share * self.effort.max_seconds * CUSTOMERS_A_SECOND / runs
        return int(max(min(customers, most, 10**9), PILOT_CUSTOMERS))

    def _search(self, judge: Judge, deadline: float, progress: Progress | None) -> Design:
        space = self.space
        search = Search(space, judge, self.effort.seed, deadline, progress)
        most = max(judge.budget, WHOLE_BY_INTERVALS if isinstance(judge, ByIntervals) else 0)
        try:
            search.score([space.start])
            if self.whole and space.count() <= most:
                designs = list(space.every())
                search.through_all(
                    designs if isinstance(judge, ByIntervals) else self._ranked(designs)
                )
                self.proven = True
            elif isinstance(judge, ByIntervals):
                search.locally(self._first_designs())
            else:
                search.locally(self._starts(judge.budget // 10))
        except OutOfTime:
            self.notes.add("The time ran out, so this is the best so far; raise --max-seconds.")
        except KeyboardInterrupt:
            self.notes.add("The search was interrupted, so this is the best so far.")
            self.deadline = monotonic()
        self.tried = len(search.scores)
        if isinstance(judge, BySolving) and judge.unknown:
            self.proven = False
            advice = "; --method simulate tries them too" if self.policy == "exact" else ""
            self.notes.add(f"{judge.unknown} designs were left out for want of a figure{advice}.")
        return search.best

    def _first_designs(self) -> list[Design]:
        return [
            design
            for rules in self.space.first_rules()
            for design in self.space.first_designs(
                rules, self.intervals.frequencies(rules, self.objective.costs)
            )
        ]

    def _starts(self, most: int) -> list[Design]:
        """For a slow judge: the best tables by the guide, each with the first guesses at rules."""
        space, tables = self.space, [self.space.start.table]
        if space.varies_table:
            aspects = [aspect for aspect in space.aspects if aspect != "limits"]
            plain = Space(space.system, aspects, space.longest if "table" in aspects else None)
            rules, costs = space.start.rules, self.objective.costs
            firsts = list(plain.first_designs(rules, self.intervals.frequencies(rules, costs)))
            guide = ByIntervals(self.intervals, self.objective, DESIGNS_FOR_A_START, patience=8)
            search = Search(plain, guide, self.effort.seed, self.deadline, None)
            with suppress(OutOfTime):
                search.locally(firsts)
            tables = [design.table for design in (search.best, firsts[0], *self._ranked(firsts))]
        guesses = space.first_rules()
        designs = (Design(table, rules) for table in tables for rules in guesses)
        return list(dict.fromkeys(designs))[: max(most, len(guesses))]

    def _ranked(self, designs: list[Design]) -> list[Design]:
        """The most promising first, in case the time runs out."""
        if not self.space.varies_table:
            return designs
        guesses = self.objective.combined(self.intervals.waits(designs))
        return [designs[k] for k in np.argsort(guesses, kind="stable")]

    def _explain(self, winner: Design, before: Outcome | None, after: Outcome) -> None:
        space, notes = self.space, self.notes
        if before is None:
            notes.add("The model is unstable as it stands, so it has no figure before.")
        for note in (*(before.notes if before else ()), *after.notes):
            if isinstance(note, Caution):
                notes.add(note)
        if before and after.lost > 1.1 * before.lost + 1e-4:
            text = f"the share of arrivals that are lost rises from {before.lost:.3g}"
            notes.add(caution(f"{text} to {after.lost:.3g}; see also --measure loss."))
        for limit in space.limits.all if space.limits else ():
            if limit.of(winner.rules) >= limit.highest:
                name = space.system.queues[limit.position].name
                notes.add("the limit is the highest that was tried; none may be better yet.", name)
        precision = self.effort.precision or USUAL_PRECISION
        if after.run and after.value and (after.error or 0) > 2 * precision * after.value:
            notes.add("The errors are above the precision; --max-seconds allows longer runs.")

    def _record(
        self,
        winner: Design,
        before: Outcome | None,
        after: Outcome,
        gain: float | None,
        gain_error: float | None,
    ) -> OptimizeReport:
        space, start = self.space, self.space.start
        names, changes = [queue.name for queue in space.system.queues], []
        for k, name in enumerate(names):
            old, old_error = (before.by_queue if before else {}).get(k, (None, None))
            new, new_error = after.by_queue.get(k, (None, None))
            rules = str(start.rules[k]), str(winner.rules[k])
            visits = start.table.count(k) or None, winner.table.count(k) or None
            changes.append(QueueChange(name, old, new, old_error, new_error, *rules, *visits))
        return OptimizeReport(
            objective=self.objective.title,
            method=after.method,
            before=before.value if before else None,
            after=after.value,
            before_error=before.error if before else None,
            after_error=after.error,
            gain=gain,
            gain_error=gain_error,
            improved=winner != start,
            proven=self.proven,
            tried=self.tried,
            vary=space.aspects,
            table_before=[names[k] for k in start.table] or None,
            table_after=[names[k] for k in winner.table] or None,
            measure=self.objective.queue_title,
            queues=changes,
            model=writing.words(space.system_of(winner)),
            notes=self.notes.lines(),
            run=after.run and after.run | {"seed": self.effort.seed},
            unit=space.system.unit,
        )


def _require_figure(objective: Objective, outcome: Outcome) -> None:
    if outcome.value is None:
        reasons = " ".join(outcome.notes).rstrip(".")
        raise InputError(f"the {objective.title} cannot be found: {reasons}")


def _doubt(comparison: Comparison) -> str:
    if comparison.gain is None or comparison.gain_error is None:
        return "The best other design did not hold up when it was checked, so the model stays."
    gain = f"{comparison.gain:.2g} ± {comparison.gain_error:.2g}"
    return f"The best other design gains {gain}: none within the error, so the model stays."
