"""The question of the steady state."""

from collections.abc import Iterable
from concurrent.futures import Executor

from derive.analysis import figures, plan
from derive.analysis.steady_state import answer
from derive.analysis.study import Study
from derive.model.effort import Effort
from derive.model.question import MEASURES, Question
from derive.model.system import System
from derive.results.reports import Report
from derive.threads import one_thread
from derive.workers import Progress


@one_thread()
def solve(
    system: System,
    moments: int | None = None,
    *,
    tail: Iterable[float | str] = (),
    percentiles: Iterable[float | str] = (),
    queues: Iterable[str] = (),
    paths: Iterable[Iterable[str]] = (),
    sizes: Iterable[float | str] = (),
    lengths: int | None = None,
    measures: Iterable[str] = MEASURES,
    polls: bool = False,
    method: str = "auto",
    precision: float | str | None = None,
    max_seconds: float = 60,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Report:
    """The steady state: raw moments of the wait, the sojourn and the cycle time of each queue.

    `tail` asks for P(X > x) and `percentiles` for percentiles, of the given `measures`; `lengths`
    for P(L = 0), …, P(L = lengths); `sizes` for the sojourn of a job of each size; `paths` for
    the mean time along lists of queues; and `polls` for the joint moments of the queue lengths at
    polls. `queues` narrows the report. `progress` receives the share that is done.

    Exact values are so up to rounding, or up to the reported error if they come from inverting a
    transform (Choudhury and Whitt). With renewal arrivals they are marked "approximate". What no
    other method gives is simulated, until its standard error is the share `precision` of it (1%)
    or for `max_seconds`, from `seed`, on `workers` cores or an `executor`. Without `moments` the
    report has two, but no simulation starts for the second alone.

    With `method="exact"` nothing is simulated: a gap is None, with its reason in the notes, and a
    system with no formula even for its means raises InputError. So does an unstable system, with
    any method. With `method="simulate"` everything is simulated.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": 0.5, "service": "exponential(mean=1)"}])
    >>> wait = solve(single, percentiles=[99])["1"].wait
    >>> print(f"{wait.mean:.6f} {wait.percentiles[99]:.6f}")
    1.000000 7.824046
    """
    shown = 2 if moments is None else moments
    question = Question.of(
        system, shown, tail, percentiles, queues, paths, sizes, lengths, measures
    )
    effort = Effort.of(None, precision, max_seconds, seed, workers, executor)
    study = Study(system, question, effort, progress=progress)
    asked_moments = 1 if moments is None else question.moments
    study.asked = figures.asked(system, question, asked_moments, polls, study.period)
    report = answer(study, figures.shown(question, study.period), plan.policy(method))
    return report.about(system, question.measures)
