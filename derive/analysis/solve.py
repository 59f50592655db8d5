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

    Exact values are so up to rounding, or up to the reported error if they come from inverting a
    transform (Choudhury and Whitt). With renewal arrivals they are marked "approximate". What no
    other method gives is simulated. An unstable system raises InputError.

    Args:
        system: the model, from `derive.load` or `derive.system`.
        moments: how many raw moments to give. By default the report has two, but no simulation
            starts for the second alone.
        tail: times x at which to give P(X > x). A time may have a unit, as in "2 ms".
        percentiles: per cents, such as 99.9, at which to give a percentile.
        queues: the names of the queues to report on; all by default.
        paths: lists of queue names. Each gives the mean time from an arrival at its first queue to
            the end of service at its last.
        sizes: service times. Each gives the sojourn of a job of that size.
        lengths: gives the chances of the queue lengths from 0 up to this one.
        measures: which of "wait", "sojourn", "cycle_time" and "number" get tails and percentiles.
        polls: whether to give the joint moments of the queue lengths at polls.
        method: "auto" takes the most exact method for each figure, and "simulate" simulates all.
            "exact" simulates nothing: a gap is then None, with its reason in the notes, and a
            system with no formula even for its means raises InputError.
        precision: the standard error at which a simulation stops, as a share of each figure; 1% by
            default.
        max_seconds: the time after which a simulation stops short of that precision.
        seed: fixes the random numbers.
        workers: how many tasks run at once; by default one on each core.
        executor: a `concurrent.futures.Executor` that runs those tasks in place of the local cores.
        progress: a function that is given the share of the work that is done.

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
