"""Whole tail curves for a picture. A report holds a few points, so its system is asked again."""

from math import ceil, sqrt
from typing import NamedTuple, TypeVar

import derive
from derive.display import alike
from derive.errors import InputError
from derive.results.displayed import subject
from derive.results.reports import Measure, Number, QueueReport, Report

MOST_CURVES = 6
CURVE_POINTS, LENGTHS, MOST_MARKED = 48, 150, 24
MOST_FOR_A_CURVE = 10**7
"""A curve is simulated with the report's number of customers, up to this."""

Item = TypeVar("Item")


class TailCurve(NamedTuple):
    """P(X > x) at the `points`, for the queues of one `label`. `asked` is what the report holds."""

    label: str
    points: list[float]
    chances: list[Number]
    errors: list[Number]
    method: str
    asked: Measure


def groups(report: Report, measure: str) -> list[list[QueueReport]]:
    """The queues that have the same figures, together."""
    found: dict[tuple[object, ...], list[QueueReport]] = {}
    for queue in report.queues:
        figures = queue.load, queue.loss, *queue.wait.moments, *getattr(queue, measure).moments
        rounded = [x and f"{x:.6g}" for x in figures]
        found.setdefault((queue.discipline, queue.scheduling, *rounded), []).append(queue)
    return list(found.values())


def curves(report: Report, measure: str) -> list[TailCurve]:
    """For a few queues, from the worst to the best. Empty if no method gives the tails."""
    known = [group for group in groups(report, measure) if getattr(group[0], measure).mean]
    chosen = spread(sorted(known, key=lambda group: -_reach(getattr(group[0], measure))))
    if not chosen:
        return []
    names = [group[0].name for group in chosen]
    points = _points([getattr(group[0], measure) for group in chosen], measure == "number")
    if not (again := _ask_again(report, measure, names, points)):
        return []
    tails = []
    for group, queue in zip(chosen, again.queues, strict=True):
        found: Measure = getattr(queue, measure)
        chances = [(found.tail or {}).get(x) for x in points]
        errors = [(found.tail_errors or {}).get(x) for x in points]
        if any(chances):
            label = alike.label([member.name for member in group])
            method, asked = found.method or queue.method, getattr(group[0], measure)
            tails.append(TailCurve(label, points, chances, errors, method, asked))
    return tails


def spread(ranked: list[Item]) -> list[Item]:
    """As many as a picture takes: the first, the last, and some that lie evenly between them."""
    picks = {round(k * (len(ranked) - 1) / (MOST_CURVES - 1)) for k in range(MOST_CURVES)}
    return [item for k, item in enumerate(ranked) if k in picks]


def _reach(measure: Measure) -> float:
    """Six standard deviations past the mean, or past the highest percentile that was asked for."""
    mean, square, *_ = *measure.moments, None
    mean = mean or 0.0
    deviation = sqrt(max(square - mean * mean, 0)) if square else mean
    percentiles = [x for x in (measure.percentiles or {}).values() if x]
    return max(mean + 6 * deviation, 1.15 * max([mean, *percentiles]))


def _points(measures: list[Measure], whole: bool) -> list[float]:
    """Closer together near 0, where the curves bend most."""
    end = max(map(_reach, measures))
    if whole:
        lengths = {ceil((end + 2) * k / LENGTHS) for k in range(LENGTHS + 1)}
        # The step at a percentile must be drawn where it is, though other lengths are skipped.
        marked = {round(x) for m in measures for x in (m.percentiles or {}).values() if x}
        return sorted(lengths.union(*({n - 1, n} for n in sorted(marked)[:MOST_MARKED])))
    return [end * (k / CURVE_POINTS) ** 1.5 for k in range(CURVE_POINTS + 1)]


def _ask_again(
    report: Report, measure: str, names: list[str], points: list[float]
) -> Report | None:
    """By simulation only if the report itself needed one."""
    if not (about := subject(report)):
        return None
    try:
        if report.run:
            return derive.simulate(
                about.system,
                1,
                customers=min(report.run["customers"], MOST_FOR_A_CURVE),
                seed=report.run["seed"],
                tail=points,
                queues=names,
                measures=[measure],
            )
        return derive.solve(
            about.system, 1, tail=points, queues=names, measures=[measure], method="exact"
        )
    except InputError:  # past a limit; the means are drawn
        return None
