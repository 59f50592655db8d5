"""The kinds of figure, and which of them a question wants at which queues."""

from collections.abc import Mapping
from enum import Enum

from derive.model.question import Question
from derive.model.system import System


class Figure(Enum):
    """A kind of result. The value names it in a message, and "wait" takes in the sojourn."""

    MEAN = "the mean wait"
    SECOND_MOMENT = "the second moment of the wait"
    HIGHER_MOMENTS = "higher moments of the wait"
    TAILS = "tails and percentiles of the wait"
    SIZES = "the sojourn of a job of a given size"
    CYCLE_MEAN = "the mean cycle time"
    CYCLE_MOMENTS = "higher moments of the cycle time"
    CYCLE_TAILS = "tails and percentiles of the cycle time"
    AT_POLL_MEAN = "the mean queue length at a poll"
    AT_POLL_SECOND_MOMENT = "the second moment of the queue length at a poll"
    AT_POLL_CHANCES = "the chances of queue lengths at a poll"
    LENGTH_CHANCES = "the chances of queue lengths"
    LOSS = "the share of lost arrivals"
    PATHS = "the time along a path"
    JOINT_MOMENTS = "the joint moments at polls"
    TRANSIENT = "a transient solution"


Gaps = Mapping[Figure, str]
"""Figures that cannot be given, each with its cause: a phrase that follows the word "with"."""

FiguresAt = dict[Figure, set[int]]
"""Figures, each with the positions of the queues at which it is wanted or given."""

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


def queues_of(share: FiguresAt) -> list[int]:
    return sorted(set().union(*share.values()))
