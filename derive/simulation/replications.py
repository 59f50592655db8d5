"""Running a plan's replications on threads or on an executor."""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from itertools import islice
from time import monotonic
from typing import Protocol, TypeVar

import numpy as np

from derive import budgets
from derive.errors import InputError
from derive.model.effort import Effort
from derive.simulation.estimates.statistics import Totals
from derive.simulation.layout import Layout
from derive.simulation.machine import Machine
from derive.simulation.plans import FEWEST_BATCHES, RunPlan
from derive.workers import Progress, Workers

Result = TypeVar("Result", covariant=True)


class Crowded(InputError):
    """Too many customers are present. The second argument is the position of the longest queue."""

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

    def perform(self, machine: Machine, plan: RunPlan, replication: int, pulse: Pulse) -> Totals:
        """Run one replication. It may stop early once the room for customers is `full`."""


class SimulatedStudy(Protocol[Result]):
    """A question to be answered by replications."""

    def plan(self, size: int) -> RunPlan: ...

    def job(self, plan: RunPlan) -> Job: ...

    def learn(self, plan: RunPlan, totals: Totals) -> RunPlan:
        """The plan that should have been used, in the light of what this one saw."""

    def steps(self, plan: RunPlan) -> float: ...

    def trusted_sizes(self) -> Iterable[float]:
        """For each reason to distrust the errors, the least size that lifts it."""

    def report(self, plan: RunPlan, totals: Totals) -> Result: ...


def replicate(job: Job, plan: RunPlan, replication: int, pulse: Pulse | None = None) -> Totals:
    """Run one replication, and again with more room if its customers or histograms overflow."""
    customers, pages = 2**15, 32
    while True:
        run, tally = job.layout.arrays(replication, customers, pages)
        machine = Machine(run, tally, job.is_compiled)
        with np.errstate(all="ignore"):  # random bits wrap around, and moments may overflow
            totals = job.perform(machine, plan, replication, pulse or Pulse())
        if run.server[0].full and customers == budgets.MOST_PRESENT:
            raise Crowded(
                f"over {budgets.MOST_PRESENT:,} customers were present at once, "
                "which is the simulator's limit",
                int(run.queues["present"].argmax()),
            )
        if run.server[0].full:
            customers = min(16 * customers, budgets.MOST_PRESENT)
        elif tally.pages[-1, 0] >= len(tally.bins):
            pages *= 4
        else:
            return totals


class Crew:
    """Keeps the workers busy, and merges their results in the order of the replications."""

    def __init__(self, workers: Workers, effort: Effort, progress: Progress | None) -> None:
        self.workers, self.progress, self.is_local = workers, progress, effort.executor is None
        self.started = monotonic()
        self.deadline = self.started + effort.max_seconds
        self.steps = self.shown = 0.0
        # The stretch of the progress bar that the present round fills.
        self.span = (0.0, 0.05 if effort.precision else 1.0)

    def affordable(self) -> float:
        """How many more steps fit before the deadline, at the speed so far."""
        now = monotonic()
        return (self.deadline - now) * self.steps / max(now - self.started, 1e-3)

    def start_round(self, share: float) -> None:
        """Give the next round its stretch of the progress bar, for this share of the work left."""
        _, start = self.span
        self.span = start, start + 0.9 * (1 - start) * share

    def settle(
        self, study: SimulatedStudy[Result], plan: RunPlan, totals: Totals, deadline: float
    ) -> tuple[RunPlan, Totals]:
        """Complete a plan, and start again whenever the study learns of a better one from the run.

        At the deadline the plan is cut to what is done, or if that is too little, given up.
        """
        while True:
            first = totals.batches // plan.batches
            totals = self._complete(study.job(plan), plan, totals, deadline)
            if totals.batches < FEWEST_BATCHES:
                raise TimeoutError
            if (done := totals.batches // plan.batches) < plan.replications:
                plan = plan.with_replications(done)
            self.steps += study.steps(plan) * (1 - first / done)
            better = study.learn(plan, totals)
            if better == plan or monotonic() > deadline:
                return plan, totals
            plan, totals = better, Totals()

    def _complete(self, job: Job, plan: RunPlan, totals: Totals, deadline: float) -> Totals:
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
