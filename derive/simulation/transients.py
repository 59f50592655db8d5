"""A system cycle by cycle, from many independent runs with the same start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, frexp, inf

import numpy as np

from derive import budgets
from derive.errors import InputError
from derive.model.effort import Effort
from derive.model.question import Question
from derive.model.regimes import Regimes
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.results.notes import Notes
from derive.results.reports import CycleReport, Estimate, TransientReport, VisitReport
from derive.simulation import layout
from derive.simulation.estimates.measures import MeasureEstimator
from derive.simulation.estimates.percentiles import Histograms
from derive.simulation.estimates.statistics import Totals
from derive.simulation.lattice import ticks_per_unit
from derive.simulation.machine import Machine
from derive.simulation.plans import FEWEST_BATCHES, RunPlan
from derive.simulation.precision import conduct
from derive.simulation.replications import Crowded, Pulse, replicate
from derive.simulation.scope import require_covered
from derive.simulation.simulate import figures
from derive.workers import Progress

MOST_SERIES, MOST_HISTOGRAMS = 200_000, 4000

FIRST_TRANSIENT_ROUND = 4000, 2_000_000
"""The most runs, and the most steps, before the errors are first looked at."""

TRUSTED_RUNS = 1000
"""A transient that runs to a precision trusts its errors from this many runs on."""

PEAK_RATIO = 10
"""A figure near 0 never reaches a relative precision, so it counts as its peak over this ratio."""

LONGEST_TASK = 4_000_000
"""The most steps in one replication, so that the work can be shared out evenly."""


def estimate(
    system: System,
    cycles: int,
    question: Question,
    effort: Effort,
    named: bool,
    progress: Progress | None = None,
) -> TransientReport:
    """As `derive.transient`. Visit times have tails and percentiles only if the queues are `named`.

    The precision is that of the asked figures, but for the second moments at queues, which come
    unasked.
    """
    require_covered(system, system.transient_features)
    with np.errstate(all="ignore"):  # a figure with no observations is NaN, and reported as None
        study = TransientStudy(system, cycles, question, effort, named)
        try:
            report, note = conduct(study, study.first_plan(), effort, study.asked, progress)
        except Crowded as error:
            name = system.queues[error.args[1]].name
            raise InputError(f"{error}, most at queue {name!r}; ask for fewer --cycles") from None
    return replace(report, notes=[*report.notes, note]) if note else report


@dataclass(frozen=True)
class TransientJob:
    """A replication is one batch of runs."""

    layout: layout.Layout
    is_compiled: bool = True

    def perform(self, machine: Machine, plan: RunPlan, replication: int, pulse: Pulse) -> Totals:
        (runs,), server = plan.batch_sizes(replication), machine.run.server[0]
        steps = 0
        while server.runs < runs and not server.full:
            before = server.runs
            steps += machine.turn(runs=runs)
            pulse.beat(int(server.runs - before))
            if steps > budgets.MOST_STEPS_IN_A_RUN * (server.runs + 1):
                raise InputError(
                    "one run through these cycles takes over "
                    f"{budgets.MOST_STEPS_IN_A_RUN:.0e} steps, which is the simulator's limit; "
                    "ask for fewer --cycles, or limit the visits"
                )
        ratios = machine.close_batch()
        return Totals(ratios, {"steps": np.array(steps)}, Histograms.of(machine.tally))


class TransientStudy:
    """What the runs observe in each cycle, and the report that is made of it."""

    def __init__(
        self, system: System, cycles: int, question: Question, effort: Effort, named: bool
    ):
        self.system, self.question, self.effort, self.named = system, question, effort, named
        self.width = 1 + 2 * len(question.queues)
        self._require_small(cycles)
        regimes = Regimes.of(system, cycles)
        self.regimes, self.schedule, self.served = (
            regimes.distinct,
            regimes.schedule,
            regimes.served,
        )
        self.traffics = [Traffic.of(regime) for regime in self.regimes]
        self._job = self._lay_out()
        self.steps_in_a_run = 1.0

    def _require_small(self, cycles: int) -> None:
        histograms = cycles * (1 + len(self.question.queues) if self.named else 1)
        cells = cycles * self.width * (1 + (self.question.lengths or 0) // 20)
        if cells > MOST_SERIES or (self.question.percentiles and histograms > MOST_HISTOGRAMS):
            raise InputError(
                f"a simulated transient is limited to {MOST_SERIES:,} measures, and to percentiles "
                f"of {MOST_HISTOGRAMS}; ask for fewer --cycles, or choose queues with --queue"
            )

    def _lay_out(self) -> TransientJob:
        system, question = self.system, self.question
        times = layout.Times(ticks_per_unit(self.regimes))
        rules = np.array([layout.rules_of(regime, times) for regime in self.regimes])
        moves = np.array([layout.moves_of(regime, times) for regime in self.regimes])
        rules["initial"] = [queue.initial for queue in system.queues]
        rules["cycle_series"][:, question.queues] = np.arange(1, self.width, 2)
        place = np.tile(np.arange(self.width), len(self.schedule))
        counts = place % 2 == 1
        tails = ~counts if self.named else place == 0
        unit = 2.0 ** frexp(max(time.mean for _, time in system.times()))[1]
        arrays = layout.Layout(
            question,
            self.effort.seed,
            rules,
            layout.stages_of(system, self.traffics[0]),
            moves,
            layout.routes_of(system),
            layout.tree_of_paths(len(system.queues), [], 0),
            sizes=np.zeros(0),
            size_windows=np.zeros((len(system.queues), 0)),
            times=times.arrays(),
            series=layout.series_of(question, times.ticks, unit, counts, tails, counts),
            regimes=np.array(self.schedule, np.int64),
        )
        return TransientJob(arrays)

    def first_plan(self) -> RunPlan:
        """The plan of the first round. A single trial run measures the steps that a run takes."""
        Machine.prepare(self._job.layout)
        self.steps_in_a_run = float(replicate(self._job, RunPlan(1, 1, 1), 0).sums["steps"])
        if self.effort.run:
            return RunPlan.repeating(self.effort.run)
        most_runs, most_steps = FIRST_TRANSIENT_ROUND
        if self.effort.customers:
            return self.plan(ceil(self.effort.customers / self.steps_in_a_run))
        return self.plan(min(ceil(most_steps / self.steps_in_a_run), most_runs))

    def plan(self, size: int) -> RunPlan:
        tasks = min(ceil(size * self.steps_in_a_run / LONGEST_TASK), size)
        return RunPlan(size, max(tasks, FEWEST_BATCHES), 1).even()

    def job(self, plan: RunPlan) -> TransientJob:
        return self._job

    def learn(self, plan: RunPlan, totals: Totals) -> RunPlan:
        self.steps_in_a_run = float(totals.sums["steps"]) / plan.size
        return plan

    def steps(self, plan: RunPlan) -> float:
        return plan.size * self.steps_in_a_run

    def trusted_sizes(self) -> list[float]:
        return [TRUSTED_RUNS]

    def finite_moments(self) -> float:
        orders = range(1, self.question.moments + 1)
        lacking = (
            k for k in orders for regime in self.regimes if regime.missing_moment(k, self.served)
        )
        return next(lacking, inf) - 1

    def report(self, plan: RunPlan, totals: Totals) -> TransientReport:
        notes, finite = Notes(self.system.notes), self.finite_moments()
        measures = MeasureEstimator(self._job.layout, totals, plan.size, notes)
        for regime in self.regimes:
            if reason := regime.missing_moment(self.question.moments, self.served):
                notes.add(f"Moments that need it are left out, as {reason}.")
        if not self.system.switching and all(
            not q.discipline.has_fixed_length for q in self.system.queues
        ):
            notes.add("No switchover takes time, so the cycles of an empty system take none.")
        if self.system.server.is_random:
            notes.add(
                "A cycle ends when the server is back at the first queue. A length at a poll is "
                "that of the runs in which the cycle had one."
            )
        cycles = []
        for index, number in enumerate(self.schedule):
            first, visits = index * self.width, []
            for position, q in enumerate(self.question.queues):
                queue, series = self.system.queues[q], first + 1 + 2 * position
                at_poll = measures.of(series, queue.name, finite, greatest=queue.buffer or inf)
                visit_time = measures.of(series + 1, queue.name, finite)
                visits.append(VisitReport(queue.name, at_poll, visit_time))
            cycle_time = measures.of(first, None, finite)
            cycles.append(CycleReport(index + 1, self.traffics[number].load, cycle_time, visits))
        run = {"runs": plan.size, "seed": self.effort.seed}
        run |= {"replications": plan.replications, "batches": plan.batches}
        return TransientReport("simulated", cycles, notes.lines(), run, self.system.unit)

    def asked(self, report: TransientReport) -> Iterator[Estimate]:
        """The figures that decide when to stop. A small one is judged by its peak in any cycle."""
        finite = self.finite_moments()
        of_queues = finite if self.question.moments > 2 else min(finite, 1)
        rows = []
        for cycle in report.cycles:
            row = list(figures(cycle.cycle_time, finite))
            for queue in cycle.queues:
                row += figures(queue.at_poll, of_queues)
                row += figures(queue.visit_time, of_queues)
            rows.append(row)
        for column in zip(*rows, strict=True):
            seen = [value for value, _ in column if type(value) is float]
            for value, error in column:
                if seen and value is not None:
                    yield max(float(value), max(seen) / PEAK_RATIO), error
                else:
                    yield value, error
