"""Growing a run until its figures have a precision, or its time is up."""

from collections.abc import Callable, Iterable
from math import ceil, inf
from time import monotonic

from derive import budgets
from derive.model.effort import Effort
from derive.results.bounds import UpperBound
from derive.results.reports import Estimate
from derive.simulation.estimates.statistics import Totals
from derive.simulation.machine import Machine
from derive.simulation.plans import RunPlan
from derive.simulation.replications import Crew, Result, SimulatedStudy
from derive.workers import Progress, working_in_threads

MOST_GROWTH = 10
"""A run grows by at most this factor in one round, as the errors of a short run are rough."""

LEAST_GROWTH_TO_RESTART, LEAST_BATCH_GROWTH = 4, 3
"""A restart discards the work so far, so the run and its batches must grow by these factors."""

BLIND_GROWTH, LEAST_BLIND_GROWTH = 8, 2
"""A figure that was not seen has no error to go by, so the run grows by a factor between these."""

GROWTH_MARGIN = 1.15
"""A run grows by this factor more than its errors ask, so that one more round is likely enough."""

HURRIED = "The limit on time shaped this run, so another with the same seed may differ."

Figures = Iterable[Estimate]


def conduct(
    study: SimulatedStudy[Result],
    plan: RunPlan,
    effort: Effort,
    watched: Callable[[Result], Figures],
    progress: Progress | None,
) -> tuple[Result, str | None]:
    """The report, and a note if it falls short of the precision.

    A run grows by more replications. If it must grow manyfold, it starts again with longer ones.
    Either way the report is that of one plan, which `Effort.repeating` can run again.
    """
    if (job := study.job(plan)).is_compiled:
        Machine.prepare(job.layout)
    with working_in_threads(effort.executor, effort.workers) as workers:
        crew = Crew(workers, effort, progress)
        plan, totals = crew.settle(study, plan, Totals(), inf)
        note = None
        while True:
            report = study.report(plan, totals)
            growth = _growth(study, plan, watched(report), effort.precision)
            if growth == 1:
                return report, note
            if monotonic() > crew.deadline or study.steps(plan) > budgets.MOST_STEPS:
                return report, _shortfall(effort, is_late=monotonic() > crew.deadline)
            crew.start_round(min(MOST_GROWTH / growth, 1))
            longer = study.plan(ceil(plan.size * min(growth, MOST_GROWTH))).even()
            has_longer_batches = longer.batch > LEAST_BATCH_GROWTH * plan.batch
            starts_again = growth > LEAST_GROWTH_TO_RESTART and has_longer_batches
            if starts_again and study.steps(longer) > min(crew.affordable(), budgets.MOST_STEPS):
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


def _growth(
    study: SimulatedStudy[Result], plan: RunPlan, figures: Figures, precision: float | None
) -> float:
    """The factor by which the run must grow, which is 1 if it is long enough."""
    if precision is None:
        return 1
    patience = budgets.STEPS_FOR_A_RARE_EVENT / study.steps(plan)
    needed = 1.0
    for value, error in figures:
        if error == 0:
            continue
        if value is None or error is None or isinstance(value, UpperBound) or value == 0:
            blind = min(BLIND_GROWTH, patience) if patience > LEAST_BLIND_GROWTH else 1
            needed = max(needed, blind)
        else:
            needed = max(needed, (error / (precision * abs(value))) ** 2)
    for size in study.trusted_sizes():
        if size / plan.size <= patience:
            needed = max(needed, size / plan.size)
    return GROWTH_MARGIN * needed if needed > 1 else 1


def _shortfall(effort: Effort, is_late: bool) -> str:
    limit = f"{effort.max_seconds:.3g} s" if is_late else f"{budgets.MOST_STEPS:.0e} steps"
    advice = "; raise --max-seconds" if is_late else ""
    return (
        f"The run stopped at its limit of {limit}, before all figures had the precision of "
        f"{100 * (effort.precision or 0):g}%{advice}."
    )
