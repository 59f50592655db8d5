"""The steady state by simulation: how long to run, and when to stop."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from derive.budgets import MOST_STEPS
from derive.errors import InputError
from derive.model.effort import FEWEST_CUSTOMERS, USUAL_CUSTOMERS, Effort
from derive.model.question import MEASURES, Question
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.results.bin_errors import allowing_for_bins
from derive.results.reports import (
    Estimate,
    Measure,
    Report,
    Watched,
    length_estimates,
    moment_estimates,
    percentile_estimates,
    tail_estimates,
)
from derive.simulation.estimates.drift import unstable_queue
from derive.simulation.plans import RunPlan
from derive.simulation.precision import conduct
from derive.simulation.replications import Crowded
from derive.simulation.scope import require_covered
from derive.simulation.steady import SteadyStudy
from derive.workers import Progress

MOST_PERCENTILE_QUEUES = 1000

FIRST_STEADY_ROUND = 100_000, 5_000_000
"""The fewest services, and the most steps, in the first round of a run to a precision."""

SMALL_LOSS = 1e-3
"""A smaller loss would take too long to make precise, so it counts only if it is watched."""


def simulate(
    system: System,
    moments: int = 2,
    *,
    customers: int | None = None,
    precision: float | str | None = None,
    max_seconds: float = 60,
    workers: int | None = None,
    executor: Executor | None = None,
    seed: int = 1,
    tail: Iterable[float | str] = (),
    percentiles: Iterable[float | str] = (),
    queues: Iterable[str] = (),
    paths: Iterable[Iterable[str]] = (),
    sizes: Iterable[float | str] = (),
    lengths: int | None = None,
    measures: Iterable[str] = MEASURES,
    progress: Progress | None = None,
) -> Report:
    """The measures of `derive.solve` and each queue's loss, estimated with standard errors.

    Any stable model can be simulated, unless it has `moments(...)`. A note warns when the run is
    too short for its errors to be believed. docs/methods/simulation.md has the method.

    Args:
        system: the model, from `derive.load` or `derive.system`.
        moments: how many raw moments to give.
        customers: how many services to measure; a million by default.
        precision: in place of `customers`, the run goes on until the standard errors of the asked
            figures are this share of their values.
        max_seconds: the time after which a run to a precision stops short of it.
        seed: fixes the figures, however many workers there are.
        tail, percentiles, queues, paths, sizes, lengths, measures: as in `derive.solve`.
        workers, executor, progress: as in `derive.solve`.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    >>> wait = simulate(single, customers=5000)["1"].wait
    >>> abs(wait.mean - 1) < 3 * wait.moment_errors[0]
    True
    """
    question = Question.of(
        system, moments, tail, percentiles, queues, paths, sizes, lengths, measures
    )
    if customers is None and precision is None:
        customers = USUAL_CUSTOMERS
    effort = Effort.of(customers, precision, max_seconds, seed, workers, executor)
    report = allowing_for_bins(estimate(system, question, effort, progress), system)
    return report.about(system, question.measures)


def estimate(
    system: System,
    question: Question,
    effort: Effort,
    progress: Progress | None = None,
    watched: Watched | None = None,
) -> Report:
    """`watched(report)` gives the values and errors whose precision decides when to stop.

    By default those are the asked figures. One that is None or only a bound keeps the run going
    for a while, and one whose error is 0 is settled.
    """
    require_covered(system, system.features)
    traffic = Traffic.of(system)
    traffic.require_stable(system)
    if not traffic.joins.any():
        raise InputError("no customer ever arrives, so there is nothing to simulate")
    if question.percentiles and len(question.queues) > MOST_PERCENTILE_QUEUES:
        raise InputError(
            f"simulated percentiles are limited to {MOST_PERCENTILE_QUEUES} queues; "
            "choose some with --queue"
        )
    with np.errstate(all="ignore"):  # a figure with no observations is NaN, and reported as None
        study = SteadyStudy(system, traffic, question, effort)
        plan = _first_plan(study, effort)
        try:
            report, note = conduct(study, plan, effort, watched or partial(_asked, study), progress)
        except Crowded as error:
            if study.pace.doubtful[longest := error.args[1]]:
                raise unstable_queue(system.queues[longest], f"it grew until {error}") from None
            raise
    return replace(report, notes=[*report.notes, note]) if note else report


def _first_plan(study: SteadyStudy, effort: Effort) -> RunPlan:
    if effort.run:
        plan = RunPlan.repeating(effort.run)
    elif effort.customers:
        plan = study.plan(effort.customers)
    else:
        fewest, most_steps = FIRST_STEADY_ROUND
        size = min(max(*study.trusted_sizes(), fewest), most_steps / study.pace.steps)
        plan = study.plan(max(ceil(size), FEWEST_CUSTOMERS)).even()
    if study.steps(plan) > MOST_STEPS:
        advice = "; ask for fewer --customers" if effort.customers else ""
        raise InputError(
            f"at {study.pace.steps:.3g} arrivals and polls for each customer served, this run "
            f"takes {study.steps(plan):.2g} steps, past the limit of {MOST_STEPS:.0g}{advice}"
        )
    return plan


def _asked(study: SteadyStudy, report: Report) -> Iterator[Estimate]:
    """The figures of the asked measures, losses and paths, but for those that cannot exist."""
    for index, queue in zip(study.question.queues, report.queues, strict=True):
        if study.traffic.joins[index]:
            for name in study.question.measures:
                measure = getattr(queue, name)
                if name == "number":
                    yield from length_estimates(measure)
                    measure = replace(measure, tail=None, percentiles=None)
                yield from figures(measure, study.finite_moments() - 1)
        if queue.loss and queue.loss >= SMALL_LOSS:
            yield queue.loss, queue.loss_error
    for path in report.paths:
        if path.mean is not None:
            yield path.mean, path.mean_error


def figures(measure: Measure, finite: float) -> Iterator[Estimate]:
    """A measure's figures with their errors. Only the first `finite` moments have sound errors."""
    for order, estimate in enumerate(moment_estimates(measure), start=1):
        if order <= finite:
            yield estimate
    yield from tail_estimates(measure)
    yield from percentile_estimates(measure)
