"""The figures that a question wants, and at which queues."""

from derive.analysis.coverage import Figure, FiguresAt
from derive.model.question import Question
from derive.model.system import System

DISTRIBUTION_FIGURES = {
    "wait": Figure.TAILS,
    "sojourn": Figure.TAILS,
    "cycle_time": Figure.CYCLE_TAILS,
    "number": Figure.LENGTH_CHANCES,
}
"""By measure, the figure that its tails and percentiles belong to."""

MOMENT_FIGURES = {
    "wait": (Figure.MEAN, Figure.SECOND_MOMENT, Figure.HIGHER_MOMENTS),
    "sojourn": (Figure.MEAN, Figure.SECOND_MOMENT, Figure.HIGHER_MOMENTS),
    "cycle_time": (Figure.CYCLE_MEAN, Figure.CYCLE_MOMENTS),
    "at_poll": (Figure.AT_POLL_MEAN, Figure.AT_POLL_SECOND_MOMENT),
    "number": (Figure.MEAN,),
}
"""By measure, the figures that its first, second and higher moments belong to."""


def asked(system: System, question: Question, moments: int, polls: bool, period: int) -> FiguresAt:
    """What the user asked for, with `moments` of the wait. It is worth a simulation."""
    figures = set(MOMENT_FIGURES["wait"][:moments])
    if question.distributions:
        figures |= {DISTRIBUTION_FIGURES[name] for name in question.measures}
    if question.lengths is not None:
        figures |= {Figure.LENGTH_CHANCES, Figure.AT_POLL_CHANCES}
    if question.sizes:
        figures.add(Figure.SIZES)
    if polls:
        figures.add(Figure.JOINT_MOMENTS)
    share = at_queues(figures, question.queues, period)
    if buffered := [i for i in question.queues if system.queues[i].buffer is not None]:
        share |= at_queues({Figure.LOSS}, buffered, period)
    if on_paths := {index % period for path in question.paths for index in path}:
        # Without routes a path is one queue, and its time is that queue's mean sojourn.
        share.setdefault(Figure.PATHS if system.routed else Figure.MEAN, set()).update(on_paths)
    return share


def shown(question: Question, period: int) -> FiguresAt:
    """The moments that a report has room for."""
    figures = {f for own in MOMENT_FIGURES.values() for f in own[: question.moments]}
    return at_queues(figures, question.queues, period)


def at_queues(figures: set[Figure], queues: list[int], period: int) -> FiguresAt:
    distinct = {index % period for index in queues}
    return {figure: set(distinct) for figure in figures}
