"""The fields of a Measure that come from inversion, for many distributions at once."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from math import inf, isfinite, nan, sqrt
from typing import Any, NamedTuple

from derive.model.question import Question
from derive.numeric.inversion import counts
from derive.numeric.inversion.law import FIRST_TERMS, Inverted, Law
from derive.numeric.inversion.lockstep import Evaluate, Search, run, together
from derive.numeric.inversion.searches import figures
from derive.results.reports import number
from derive.workers import Progress

Fields = dict[str, Any]
"""Keyword arguments of a Measure."""

WORK_BETWEEN_REPORTS = 1.5e8
"""Searches advance together in groups of about so many operations, and then report progress."""


class Task(NamedTuple):
    """A search for some fields, and about how many operations it takes."""

    search: Search[Fields]
    work: float


def carry_out(tasks: Sequence[Task], evaluate: Evaluate, progress: Progress | None) -> list[Fields]:
    total = sum(task.work for task in tasks) or 1.0
    found: list[Fields] = []
    done = 0.0
    while len(found) < len(tasks):
        if progress:
            progress(done / total)
        group, limit = [], done + WORK_BETWEEN_REPORTS
        for task in tasks[len(found) :]:
            group.append(task.search)
            if (done := done + task.work) > limit:
                break
        found += run(together(group), evaluate)
    return found


def tails_and_percentiles(
    law: Law, question: Question, coarse: Hashable | None = None
) -> Search[Fields]:
    """`coarse` names the transform by a coarser quadrature. The distance to it counts as error."""
    points, percents = list(question.tail.values()), list(question.percentiles.values())
    tails, roots = yield from figures(law, points, percents, [nan] * len(percents))
    if coarse:
        starts = [root.value for root in roots]
        checks = yield from figures(replace(law, name=coarse), points, percents, starts)
        tails, roots = _widened(tails, checks[0]), _widened(roots, checks[1])
    fields = {}
    if points:
        fields["tail"], fields["tail_errors"] = _by_key(question.tail, tails)
    if percents:
        fields["percentiles"], fields["percentile_errors"] = _by_key(question.percentiles, roots)
    return fields


def probabilities(name: Hashable, longest: int, noise: float) -> Search[Fields]:
    found = yield from counts.probabilities(name, longest, noise)
    return {
        "probabilities": [number(estimate.value) for estimate in found],
        "probability_errors": [number(estimate.error) for estimate in found],
    }


def has_gap(fields: Fields) -> bool:
    """Whether a tail or a percentile could not be computed."""
    return any(None in fields.get(key, {}).values() for key in ("tail", "percentiles"))


def usual_points(question: Question) -> float:
    """The values of a transform that the tails and percentiles of a smooth law take."""
    return FIRST_TERMS * (len(question.tail) + 1.5 * len(question.percentiles))


def mean_and_deviation(moments: Sequence[float], usual: float) -> tuple[float, float]:
    """From raw moments, as far as they are known. `usual` is the size to assume without any."""
    if not len(moments) or not isfinite(moments[0]):
        return inf, usual
    mean = float(moments[0])
    if len(moments) < 2 or not isfinite(moments[1]):
        return mean, 0.8 * mean
    return mean, sqrt(max(moments[1] - mean * mean, 0))


def _widened(found: list[Inverted], checks: list[Inverted]) -> list[Inverted]:
    pairs = zip(found, checks, strict=True)
    return [Inverted(value, error + abs(value - check.value)) for (value, error), check in pairs]


def _by_key(
    keys: Mapping[Any, float], estimates: Sequence[Inverted]
) -> tuple[dict[Any, float | None], dict[Any, float | None]]:
    """The values and the errors. A value whose error is unknown is unknown too."""
    values, errors = {}, {}
    for key, (value, error) in zip(keys, estimates, strict=True):
        is_known = isfinite(value + error)
        values[key] = float(value) if is_known else None
        errors[key] = float(error) if is_known else None
    return values, errors
