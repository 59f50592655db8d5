"""The simulator as the last method: it runs until the figures that it was left are precise."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from derive.analysis.figures import DISTRIBUTION_FIGURES, Figure, FiguresAt, queues_of
from derive.analysis.study import Study
from derive.results.reports import (
    Estimate,
    Measure,
    Report,
    TransientReport,
    length_estimates,
    moment_estimates,
    percentile_estimates,
    tail_estimates,
)


def by_simulation(study: Study, share: FiguresAt) -> None:
    from derive.simulation import simulate

    question, given = study.question, set(queues_of(share))
    measures = [name for name in question.measures if DISTRIBUTION_FIGURES[name] in share]
    has_lengths = Figure.LENGTH_CHANCES in share or Figure.AT_POLL_CHANCES in share
    narrowed = replace(
        question,
        queues=[i for i in question.queues if i % study.period in given] or question.queues[:1],
        measures=measures,
        tail=question.tail if measures else {},
        percentiles=question.percentiles if measures else {},
        lengths=question.lengths if has_lengths else None,
    )
    watched = study.watched or partial(_asked_estimates, set(share) & set(study.asked))
    study.simulated = simulate.estimate(
        study.system, narrowed, study.effort, study.progress, watched
    )


def by_simulated_history(study: Study, cycles: int, named: bool) -> TransientReport:
    from derive.simulation import transients

    return transients.estimate(
        study.system, cycles, study.question, study.effort, named, study.progress
    )


def _asked_estimates(figures: set[Figure], report: Report) -> list[Estimate]:
    return [estimate for figure in figures for estimate in _estimates(figure, report)]


def _estimates(figure: Figure, report: Report) -> Iterator[Estimate]:
    if figure is Figure.PATHS:
        yield from ((path.mean, path.mean_error) for path in report.paths)
    for queue in report.queues:
        match figure:
            case Figure.MEAN:
                yield from moment_estimates(queue.wait)[:1]
            case Figure.SECOND_MOMENT:
                yield from moment_estimates(queue.wait)[1:2]
            case Figure.HIGHER_MOMENTS:
                yield from moment_estimates(queue.wait)[2:]
            case Figure.AT_POLL_MEAN:
                yield from moment_estimates(queue.at_poll)[:1]
            case Figure.TAILS:
                yield from _points(queue.wait) + _points(queue.sojourn)
            case Figure.CYCLE_TAILS:
                yield from _points(queue.cycle_time)
            case Figure.SIZES:
                for sojourn in (queue.sojourn_given_size or {}).values():
                    yield moment_estimates(sojourn)[0]
            case Figure.LENGTH_CHANCES:
                yield from length_estimates(queue.number) + _likeliest(queue.number)
            case Figure.AT_POLL_CHANCES:
                yield from _likeliest(queue.at_poll)
            case Figure.LOSS if queue.loss_error:
                yield queue.loss, queue.loss_error


def _points(measure: Measure) -> list[Estimate]:
    return tail_estimates(measure) + percentile_estimates(measure)


def _likeliest(measure: Measure) -> list[Estimate]:
    """Rare lengths would never reach a relative precision, so the commonest one stands for all."""
    chances = zip(measure.probabilities or (), measure.probability_errors or (), strict=True)
    return sorted(chances, key=lambda pair: pair[0] or 0)[-1:]
