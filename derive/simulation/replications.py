"""Running a plan's replications on threads or on an executor, and adding more up to a precision."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from math import ceil, inf
from time import monotonic
from typing import Protocol, TypeVar

import numpy as np

from derive.errors import InputError
from derive.model.bounds import UpperBound
from derive.model.effort import Effort
from derive.simulation.estimates.statistics import Totals
from derive.simulation.layout import Layout
from derive.simulation.machine import Machine
from derive.simulation.plans import BATCHES, Plan
from derive.workers import Workers, working

MOST_PRESENT = 2**22
"""Customers in the system at once."""

PATIENCE = 10**8
"""The steps that a run to a precision spends on seeing a rare event, or on lifting a warning."""

MOST_STEPS = 3 * 10**10
"""Arrivals and polls: some ten minutes on one core."""

LEAST_GROWTH_TO_RESTART, MOST_GROWTH = 4, 10
"""In one round."""

HURRIED = "The limit on time shaped this run, so another with the same seed may differ."

Figures = Iterable[tuple[float | None, float | None]]
"""Values with their standard errors."""

Result = TypeVar("Result", covariant=True)


class Crowded(InputError):
    """Past MOST_PRESENT. The second argument is the position of the longest queue."""

    def __str__(self) -> str:
        return str(self.args[0])


class _Stopped(Exception):
    pass


@dataclass
class Pulse:
    """Shared with the threads, which count their work here, and stop when they are told."""

    done: int = 0
    is_stopped: bool = False

    def beat(self, work: int) -> None:
        self.done += work
        if self.is_stopped:
            raise _Stopped


class Job(Protocol):
    """A replication's work, in a form that can be sent to another machine."""

    @property
    def layout(self) -> Layout: ...

    @property
    def is_compiled(self) -> bool: ...

    def perform(self, machine: Machine, plan: Plan, replication: int, pulse: Pulse) -> Totals:
        """May give up as soon as the server is `full`."""


class Study(Protocol[Result]):
    """A question to be answered by replications."""

    def plan(self, size: int) -> Plan: ...

    def job(self, plan: Plan) -> Job: ...

    def learn(self, plan: Plan, totals: Totals) -> Plan:
        """The plan that should have been used, in the light of what this one saw."""

    def steps(self, plan: Plan) -> float: ...

    def trusted_sizes(self) -> Iterable[float]:
        """For each reason to distrust the errors, the least size that lifts it."""

    def report(self, plan: Plan, totals: Totals) -> Result: ...


def replicate(job: Job, plan: Plan, replication: int, pulse: Pulse | None = None) -> Totals:
    """One replication. If its room for customers or for pages runs out, it is done again."""
    customers, pages = 2**15, 32
    while True:
        run, tally = job.layout.arrays(replication, customers, pages)
        machine = Machine(run, tally, job.is_compiled)
        with np.errstate(all="ignore"):  # random bits wrap around, and moments may overflow
            totals = job.perform(machine, plan, replication, pulse or Pulse())
        if run.server[0].full and customers == MOST_PRESENT:
            raise Crowded(
                f"over {MOST_PRESENT:,} customers were present at once, "
                "which is the simulator's limit",
                int(run.queues["present"].argmax()),
            )
        if run.server[0].full:
            customers = min(16 * customers, MOST_PRESENT)
        elif tally.pages[-1, 0] >= len(tally.bins):
            pages *= 4
        else:
            return totals


def conduct(
    study: Study[Result],
    plan: Plan,
    effort: Effort,
    watched: Callable[[Result], Figures],
    progress: Callable[[float], None] | None,
) -> tuple[Result, str | None]:
    """The report, and a note if it falls short of the precision.

    A run grows by more replications. If it must grow manyfold, it starts again with longer ones.
    Either way the report is that of one plan, which `Effort.repeating` can run again.
    """
    if (job := study.job(plan)).is_compiled:
        Machine.prepare(job.layout)
    with _crew(effort, progress) as crew:
        plan, totals = crew.settle(study, plan, Totals(), inf)
        note = None
        while True:
            report = study.report(plan, totals)
            growth = _growth(study, plan, watched(report), effort.precision)
            if growth == 1:
                return report, note
            if monotonic() > crew.deadline or study.steps(plan) > MOST_STEPS:
                return report, _shortfall(effort, is_late=monotonic() > crew.deadline)
            crew.start_round(growth)
            longer = study.plan(ceil(plan.size * min(growth, MOST_GROWTH))).even()
            starts_again = growth > LEAST_GROWTH_TO_RESTART and longer.batch > 3 * plan.batch
            if starts_again and study.steps(longer) > min(crew.affordable(), MOST_STEPS):
                starts_again, note = False, HURRIED
            try:
                if starts_again:
                    plan, totals = crew.settle(study, longer, Totals(), crew.deadline)
                else:
                    count = ceil(plan.replications * min(growth, LEAST_GROWTH_TO_RESTART))
                    longer = plan.with_replications(count)
                    plan, totals = crew.settle(study, longer, totals, crew.deadline)
            except TimeoutError:
                return report, _shortfall(effort, is_late=True)


def _growth(study: Study[Result], plan: Plan, figures: Figures, precision: float | None) -> float:
    """By how much the run must grow. A little more, so that one more round is likely enough."""
    if precision is None:
        return 1
    patience = PATIENCE / study.steps(plan)
    needed = 1.0
    for value, error in figures:
        if error == 0:
            continue
        if value is None or error is None or isinstance(value, UpperBound) or value == 0:
            needed = max(needed, min(8, patience) if patience > 2 else 1)
        else:
            needed = max(needed, (error / (precision * abs(value))) ** 2)
    for size in study.trusted_sizes():
        if size / plan.size <= patience:
            needed = max(needed, size / plan.size)
    return 1.15 * needed if needed > 1 else 1


def _shortfall(effort: Effort, is_late: bool) -> str:
    limit = f"{effort.max_seconds:.3g} s" if is_late else f"{MOST_STEPS:.0e} steps"
    advice = "; raise --max-seconds" if is_late else ""
    return (
        f"The run stopped at its limit of {limit}, before all figures had the precision of "
        f"{100 * (effort.precision or 0):g}%{advice}."
    )


class _Crew:
    """Keeps the workers busy, and merges their results in the order of the replications."""

    def __init__(
        self, workers: Workers, effort: Effort, progress: Callable[[float], None] | None
    ) -> None:
        self.workers, self.progress, self.is_local = workers, progress, effort.executor is None
        self.started = monotonic()
        self.deadline = self.started + effort.max_seconds
        self.steps = self.shown = 0.0
        # The stretch of the progress bar that the present round fills.
        self.span = (0.0, 0.05 if effort.precision else 1.0)

    def affordable(self) -> float:
        """The steps for which there is time."""
        now = monotonic()
        return (self.deadline - now) * self.steps / max(now - self.started, 1e-3)

    def start_round(self, growth: float) -> None:
        _, start = self.span
        self.span = start, start + 0.9 * (1 - start) * min(MOST_GROWTH / growth, 1)

    def settle(
        self, study: Study[Result], plan: Plan, totals: Totals, deadline: float
    ) -> tuple[Plan, Totals]:
        """Complete a plan; and start again for as long as the study finds it ill-shaped.

        At the deadline the plan is cut to what is done, or if that is too little, given up.
        """
        while True:
            first = totals.batches // plan.batches
            totals = self._complete(study.job(plan), plan, totals, deadline)
            if totals.batches < BATCHES:
                raise TimeoutError
            if (done := totals.batches // plan.batches) < plan.replications:
                plan = plan.with_replications(done)
            self.steps += study.steps(plan) * (1 - first / done)
            better = study.learn(plan, totals)
            if better == plan or monotonic() > deadline:
                return plan, totals
            plan, totals = better, Totals()

    def _complete(self, job: Job, plan: Plan, totals: Totals, deadline: float) -> Totals:
        first = totals.batches // plan.batches
        pulse, pending = Pulse(), deque[Future[Totals]]()
        task = partial(replicate, job, plan, pulse=pulse if self.is_local else None)
        waiting = iter(range(first, plan.replications))
        try:
            for finished in range(plan.replications - first):
                for replication in islice(waiting, 2 * self.workers.count - len(pending)):
                    pending.append(self.workers.executor.submit(task, replication))
                while not wait([pending[0]], timeout=0.1).done and monotonic() < deadline:
                    under_way = pulse.done * plan.replications / plan.work
                    self._show(max(under_way, finished) / (plan.replications - first))
                if monotonic() > deadline:
                    break
                totals += pending.popleft().result()
                self._show((finished + 1) / (plan.replications - first))
        finally:
            pulse.is_stopped = True
            for future in pending:
                future.cancel()
        return totals

    def _show(self, done: float) -> None:
        start, end = self.span
        self.shown = max(self.shown, start + (end - start) * min(done, 1.0))
        if self.progress:
            self.progress(self.shown)


@contextmanager
def _crew(effort: Effort, progress: Callable[[float], None] | None) -> Iterator[_Crew]:
    """The compiled loop lets go of Python's lock, so on one machine threads use all cores."""
    if effort.executor:
        with working(effort.executor, effort.workers) as workers:
            yield _Crew(workers, effort, progress)
        return
    from loky import cpu_count

    count = effort.workers or cpu_count()
    with ThreadPoolExecutor(count) as threads:
        yield _Crew(Workers(threads, count), effort, progress)
