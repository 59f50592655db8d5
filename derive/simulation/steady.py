"""The steady state as a study: what is observed, and the report that is made of it."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf, sqrt

import numpy as np

from derive.model.effort import Effort
from derive.model.question import Question
from derive.model.queue import Queue
from derive.model.symmetry import representatives
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.results.notes import Notes, Undecided, caution
from derive.results.reports import (
    Estimate,
    Measure,
    Number,
    PathReport,
    QueueReport,
    Report,
    moment_estimates,
    number,
)
from derive.simulation import job_sizes, layout
from derive.simulation.batches import SteadyJob
from derive.simulation.estimates import run_length
from derive.simulation.estimates.draws import Draws
from derive.simulation.estimates.drift import Backlogs
from derive.simulation.estimates.measures import MeasureEstimator, in_whole_numbers
from derive.simulation.estimates.statistics import Totals
from derive.simulation.lattice import in_ticks, ticks_per_unit
from derive.simulation.loop.records import (
    AT_POLL,
    CYCLE,
    GIVEN_SIZE,
    NONE,
    NUMBER,
    SOJOURN,
    WAIT,
    Mask,
)
from derive.simulation.pace import Pace, dispersion
from derive.simulation.plans import FEWEST_BATCHES, RunPlan

KINDS = {"wait": WAIT, "sojourn": SOJOURN, "cycle_time": CYCLE, "number": NUMBER}

STEPS_WORTH_COMPILING = 10_000
"""Steps that Python takes in the time that Numba needs to load."""

GROWTH_FOR_DRAWS = 4
"""A run that missed rare times cannot tell how long it should be, so it asks for this factor."""

ENDLESS_POLLS = (
    "With no switchover an idle server polls without end, "
    "so the cycle time and the length at a poll are 0."
)
UNDECIDED = Undecided(
    caution(
        "it is at or past the edge of stability, and this run cannot tell which, so its figures "
        "are left out; use a longer run, or a lower load."
    )
)


class SteadyStudy:
    """Queues that are alike form one of the `classes`, and share their series of observations."""

    def __init__(self, system: System, traffic: Traffic, question: Question, effort: Effort):
        self.system, self.traffic, self.question, self.effort = system, traffic, question, effort
        self.pace = Pace.of(system, traffic)
        self.firsts, self.classes, self.sizes = np.unique(
            representatives(system), return_inverse=True, return_counts=True
        )
        self.reported = np.unique(self.classes[question.queues])
        self.ticks = ticks_per_unit([system])
        self.times = times = layout.Times(self.ticks)
        self.layout = self._lay_out(times)
        self.draws = Draws.of(system, traffic, self.pace, times, question.moments)
        self.size_for_draws = 0.0

    def _lay_out(self, times: layout.Times) -> layout.Layout:
        system, question = self.system, self.question
        width = GIVEN_SIZE + 2 * len(question.sizes)
        first_series = np.full(len(self.firsts), NONE)
        first_series[self.reported] = width * np.arange(len(self.reported))
        rules, moves = layout.rules_of(system, times), layout.moves_of(system, times)
        rules["series"] = first_series[self.classes]

        kinds = np.tile(np.arange(width), len(self.reported))
        paths = layout.tree_of_paths(len(rules), question.paths, len(kinds))
        kinds = np.append(kinds, [NONE] * len(question.paths))
        counts = np.isin(kinds, (AT_POLL, NUMBER))
        tails = np.isin(kinds, [KINDS[name] for name in question.measures])
        wants_stock = "number" in question.measures and question.distributions
        sizes = list(question.sizes.values())
        windows = [[job_sizes.half_width(system.queues[q], x) for x in sizes] for q in self.firsts]
        return layout.Layout(
            question,
            self.effort.seed,
            rules[None],
            layout.stages_of(system, self.traffic),
            moves[None],
            layout.routes_of(system),
            paths,
            np.repeat([in_ticks(size, self.ticks) for size in sizes], 2).astype(float),
            np.kron(windows, [1, 0.5])[self.classes] * self.ticks,
            skips_idle_time=not self.traffic.overhead,
            regimes=np.zeros(0, np.int64),
            observes_polls=bool(self.traffic.overhead) or not self.traffic.is_conserved,
            observes_lengths=wants_stock or question.lengths is not None,
            times=times.arrays(),
            series=layout.series_of(
                question, self.ticks, self.pace.time_scale, counts, tails, counts
            ),
        )

    def plan(self, size: int) -> RunPlan:
        return RunPlan.steady(size, self.pace)

    def steps(self, plan: RunPlan) -> float:
        return plan.work * self.pace.steps

    def job(self, plan: RunPlan) -> SteadyJob:
        arrays = self.layout
        if self._skewed_orders(plan):
            checked = set(self.draws.checked)
            arrays = replace(arrays, times=self.times.arrays(checked, self.question.moments + 2))
        return SteadyJob(
            arrays,
            self.classes,
            self.firsts[self.reported],
            self.steps(plan) > STEPS_WORTH_COMPILING or bool(self.question.percentiles),
        )

    def _skewed_orders(self, plan: RunPlan) -> list[int]:
        """The orders of the moments for which the run's draws must be checked.

        Only the first FEWEST_BATCHES batches count, so that extending a plan changes nothing.
        """
        size = FEWEST_BATCHES * plan.length / plan.batches
        orders = range(1, self.question.moments + 1)
        return [order for order in orders if size < self.draws.enough(order)]

    def learn(self, plan: RunPlan, totals: Totals) -> RunPlan:
        backlogs = Backlogs(self.system, self.pace, self.firsts, plan, totals)
        backlogs.require_stable()
        seen = backlogs.relaxation(self.sizes)
        if seen <= self.pace.relaxation:
            return plan
        self.pace = replace(self.pace, relaxation=seen)
        better = self.plan(plan.size)
        if self.effort.run or plan.warm_up >= run_length.LEAST_WARM_UP * seen:
            return plan
        if better.warm_up < 2 * plan.warm_up:
            return plan
        return better.even() if self.effort.precision else better

    def trusted_sizes(self) -> tuple[float, float, float]:
        """The run sizes that lift the warnings about the load, a percentile and rare times."""
        return *run_length.trusted_sizes(self.pace, self.question), self.size_for_draws

    def report(self, plan: RunPlan, totals: Totals) -> Report:
        system, notes = self.system, Notes(self.system.notes)
        widening = run_length.widening(self.pace, plan)
        independent = plan.size / self.pace.relaxation
        clock = float(totals.sums["clock"]) / plan.replications
        measures = MeasureEstimator(self.layout, totals, independent, notes, widening, clock)
        undecided = Backlogs(system, self.pace, self.firsts, plan, totals).undecided(self.sizes)
        for index in np.flatnonzero(undecided[self.classes]):
            notes.add(UNDECIDED, system.queues[index].name)
        queues = [
            self._queue(index, measures, bool(undecided[self.classes[index]]))
            for index in self.question.queues
        ]
        paths = [
            self._path(path, measures, undecided[self.classes]) for path in self.question.paths
        ]
        has_sojourn = not undecided.any() and self._finite_of_waits(system.queues) >= 1
        network, network_error = (
            number(x / self.ticks) if has_sojourn else None
            for x in (measures.values["network"], measures.errors["network"])
        )
        run_length.warn_of_offsets(system, self.pace, plan, notes)
        self._warn_of_draws(plan, totals, queues, notes)
        run_length.warn_if_short(self.pace, self.question, plan, notes)
        run = {"customers": plan.size, "warm_up": plan.warm_up, "seed": self.effort.seed}
        return Report(
            self.traffic.load,
            "simulated",
            queues,
            network,
            paths,
            notes.lines(),
            network_error,
            run=run | {"replications": plan.replications, "batches": plan.batches},
            unit=system.unit,
        )

    def _queue(self, index: int, measures: MeasureEstimator, is_undecided: bool) -> QueueReport:
        queue, first = self.system.queues[index], self.layout.rules[0, index].series
        name, notes = queue.name, measures.notes

        finite, of_waits = self.finite_moments(), self._finite_of_waits([queue])
        if of_waits < self.question.moments:
            reason = self.system.missing_moment(int(finite) + 1)
            notes.add(f"Moments that need it are left out, as {reason}.")
        wait = measures.of(first + WAIT, name, of_waits, by_clock=True)
        sojourn = measures.of(first + SOJOURN, name, of_waits)
        given_size = {}
        for k, (key, size) in enumerate(self.question.sizes.items()):
            wide, narrow = (first + GIVEN_SIZE + 2 * k + half for half in (0, 1))
            given_size[key] = job_sizes.with_bias(
                measures.of(wide, name, of_waits), measures.of(narrow, name, of_waits)
            )
            has_enough = measures.weights[wide] >= job_sizes.FEWEST_JOBS * queue.minds_sizes
            if not (has_enough and measures.weights[narrow] > 1):
                has_enough, given_size[key] = False, _filled(given_size[key], None)
            if remark := job_sizes.remark(queue, size, has_enough):
                notes.add(remark, name)
        cycle = measures.of(first + CYCLE, name, finite, by_clock=True)
        at_poll = measures.of(
            first + AT_POLL,
            name,
            of_waits if queue.has_bounded_visits else finite,
            greatest=queue.buffer or inf,
        )
        if measures.totals.sums["idle_periods"] or not self.layout.observes_polls:
            if queue.setup:
                notes.add(ENDLESS_POLLS)
            cycle, at_poll = _filled(cycle, 0.0), _filled(at_poll, 0.0)
        stock = self._number(index, measures, of_waits)

        loss, loss_error = self._loss(index, measures)
        if not measures.weights[first + WAIT]:
            notes.add("no customer was served, so there is no wait to measure.", name)
        if is_undecided:
            wait, sojourn, at_poll, stock = (
                _filled(m, None) for m in (wait, sojourn, at_poll, stock)
            )
            given_size = {key: _filled(m, None) for key, m in given_size.items()}
        return QueueReport(
            name,
            "simulated",
            queue.rule,
            str(queue.scheduling),
            float(self.traffic.loads[index]),
            stock.mean,
            wait,
            sojourn,
            cycle,
            at_poll,
            stock,
            given_size or None,
            loss=loss,
            loss_error=loss_error,
        )

    def _loss(self, index: int, measures: MeasureEstimator) -> Estimate:
        """The share of arrivals that are lost. Only whole bursts of losses are independent.

        A burst is about as large as the standard deviation of the arrivals in one relaxation time.
        """
        queue, own = self.system.queues[index], self.classes[index]
        if not (queue.buffer and self.traffic.joins[index]):
            return 0.0, 0.0
        offered = measures.totals.sums["offered"][own]
        joining = self.pace.relaxation * self.traffic.joins[index] / self.pace.rate
        burst = max(dispersion(queue), sqrt(joining * dispersion(queue)))
        share, error = measures.values["loss"][own], measures.errors["loss"][own]
        return measures.chance(share, error, offered, offered / burst, queue.name)

    def finite_moments(self) -> float:
        """How many moments of the services, setups and switchovers are all finite."""
        order = self.question.moments + 1
        if not np.isinf(self.draws.moments[:, order]).any():
            return inf
        return next((k - 1 for k in range(2, order + 1) if self.system.missing_moment(k)), inf)

    def _finite_of_waits(self, queues: Iterable[Queue]) -> float:
        """Arrivals pile up in a long service, so a wait has a moment fewer; not so in a buffer."""
        finite = self.finite_moments()
        return finite if all(queue.buffer for queue in queues) else finite - 1

    def _number(self, index: int, measures: MeasureEstimator, finite: float) -> Measure:
        """The queue's length at an arbitrary time."""
        queue, own = self.system.queues[index], self.classes[index]
        arrivals = measures.totals.sums["offered"][own]
        greatest = (queue.buffer or inf) if self.traffic.joins[index] else 0
        series = self.layout.rules[0, index].series + NUMBER
        found = measures.of(series, queue.name, 0, arrivals if greatest else inf, greatest)
        scale = 1 / self.sizes[own]
        if finite < 1 or (self.traffic.joins[index] and not measures.weights[series - NUMBER]):
            scale = np.nan
        row = self.reported.searchsorted(own)
        return replace(
            found,
            moments=[number(measures.values["present"][row] * scale)],
            moment_errors=[number(measures.errors["present"][row] * scale)],
            percentiles=in_whole_numbers(found.percentiles),
        )

    def _path(self, path: list[int], measures: MeasureEstimator, undecided: Mask) -> PathReport:
        names = [self.system.queues[index].name for index in path]
        series = len(self.layout.series) - len(self.question.paths)
        series += self.question.paths.index(path)
        if not measures.weights[series]:
            measures.notes.add(f"No customer came from outside along the path {','.join(names)}.")
        queues = [self.system.queues[index] for index in path]
        finite = 0 if undecided[path].any() else self._finite_of_waits(queues)
        times = measures.of(series, None, min(finite, 1))
        return PathReport(names, *moment_estimates(times)[0])

    def _warn_of_draws(
        self, plan: RunPlan, totals: Totals, queues: list[QueueReport], notes: Notes
    ) -> None:
        self.size_for_draws = 0
        for order in self._skewed_orders(plan):
            errors = [(queue.wait.moment_errors or [])[order - 1] for queue in queues]
            known = [error for error in errors if error is not None]
            if known or order == 1:
                time = float(totals.sums["time"]) / self.ticks
                error = min(known, default=0.0)
                if warning := self.draws.doubt(totals.sums["drawn"], time, order, error):
                    notes.add(warning)
                    self.size_for_draws = GROWTH_FOR_DRAWS * plan.size if order == 1 else 0
                    break


def _filled(measure: Measure, value: Number) -> Measure:
    """The measure with one value for all its figures and errors: 0, or None for unknown."""
    parts: dict[str, object] = {}
    for name, part in vars(measure).items():
        if isinstance(part, dict):
            parts[name] = dict.fromkeys(part, value)
        elif isinstance(part, list):
            parts[name] = [value] * len(part)
    if measure.probabilities and value == 0:
        parts["probabilities"] = [1.0] + [0.0] * (len(measure.probabilities) - 1)
    return replace(measure, **parts)  # type: ignore[arg-type]
