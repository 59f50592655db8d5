"""The driver of a steady-state question: plan, compute, explain the gaps, report."""

from dataclasses import replace

import numpy as np

from derive import budgets
from derive.analysis import figures, plan, report
from derive.analysis.figures import Figure, FiguresAt
from derive.analysis.methods import METHODS
from derive.analysis.study import Study
from derive.errors import InputError
from derive.model.features import Feature
from derive.model.rules import Discipline, Rule, Scheduling
from derive.numeric.known_moments import known_moments
from derive.results.bin_errors import allowing_for_bins
from derive.results.reports import Report

_WAIT_MOMENTS = figures.MOMENT_FIGURES["wait"]


def answer(study: Study, optional: FiguresAt, policy: str, network: bool = True) -> Report:
    """The figures that the study is asked for, and those `optional` ones that are to be had.

    With `network`, the other queues' means are found too, for the network sojourn.
    """
    system = study.system
    study.traffic.require_stable(system)
    shown = study.question.moments
    optional = _leave_out_infinite_moments(study, optional)
    with np.errstate(all="ignore"):  # NaN marks what does not exist, and is reported as None
        assignment = plan.assign(METHODS, system, study.asked, optional, policy)
        _require_answer(study, assignment.missing, policy)
        for figure, indices in assignment.doubted.items():
            study.asked.setdefault(figure, set()).update(indices)
        for method, share in assignment.steps:
            assert method.steady
            method.steady(study, share)
        _explain_gaps(study, assignment.missing, policy)
        if network and policy != "simulate":
            _complete_means(study)
        return allowing_for_bins(report.report(study, shown), system)


def _leave_out_infinite_moments(study: Study, optional: FiguresAt) -> FiguresAt:
    """Moment k of a wait is finite only if moment k + 1 of every service and switchover is.

    To ask for an infinite one is an error, and one that would merely be shown is left out. Tails
    and percentiles exist even where the mean does not. Arrivals cannot pile up in a buffer, so
    there moment k is enough.
    """
    question = study.question
    if Feature.INFINITE_MOMENTS not in study.system.features:
        return optional
    unlimited = [index for index in question.queues if study.system.queues[index].buffer is None]
    is_sure = _must_pile_up(study, unlimited)
    verdict = "is infinite" if is_sure else "may be infinite, and is not computed"
    for order in range(1, question.moments + 1):
        if reason := study.system.missing_moment(order + 1 if unlimited else order):
            what = "the mean wait" if order == 1 else f"moment {order} of the wait"
            is_asked = any(figure in study.asked for figure in _WAIT_MOMENTS[min(order, 3) - 1 :])
            if is_asked and (order > 1 or study.asked.keys() & _WAIT_MOMENTS[1:]):
                raise InputError(f"{what} {verdict}: {reason}")
            if is_asked and not question.distributions:
                raise InputError(f"{what} {verdict}: {reason}; its percentiles can be had")
            study.notes.add(f"{what.capitalize()} {verdict}: {reason}.")
            study.question = replace(question, moments=max(order - 1, 1))
            return figures.shown(study.question, study.period)
    return optional


def _must_pile_up(study: Study, indices: list[int]) -> bool:
    """Whether a long time holds up the customers at one of these queues."""
    queues = (study.system.queues[index] for index in indices)
    return any(
        q.visit != Rule(Discipline.EXHAUSTIVE) or q.scheduling is not Scheduling.PS for q in queues
    )


def _require_answer(study: Study, missing: FiguresAt, policy: str) -> None:
    """Refuse a system for which no method gives even a mean wait, and joint moments that lack."""
    allowed = plan.allowed(METHODS, policy)
    if Figure.MEAN in missing and all(
        method.obstacles(study.system) for method in allowed if Figure.MEAN in method.figures
    ):
        lacking = Figure.MEAN
    elif Figure.JOINT_MOMENTS in missing:
        lacking = Figure.JOINT_MOMENTS
    else:
        return
    raise plan.refusal(METHODS, study.system, {lacking: missing[lacking]}, policy)


def _explain_gaps(study: Study, missing: FiguresAt, policy: str) -> None:
    noticed = {f: at for f, at in missing.items() if f in study.asked or f in _WAIT_MOMENTS}
    for text in plan.explanations(METHODS, study.system, noticed, policy):
        study.notes.add(f"{text[0].upper()}{text[1:]}.")
    if noticed and (where := known_moments(study.system, 1, least=1)[1]):
        study.notes.add(f"Only moments of {where} are given.")


def _complete_means(study: Study) -> None:
    """The network sojourn needs the mean wait of every queue."""
    others = {index for index in range(study.period) if index not in study.moments}
    if len(others) > budgets.MOST_UNASKED and not study.simulated:
        study.notes.add(
            "The network sojourn time needs the mean wait of every queue, and --queue leaves "
            f"out {len(others)}."
        )
    elif others and len(others) <= budgets.MOST_UNASKED:
        question = replace(study.question, moments=1, sizes={}, paths=[])
        rest = Study(study.system, question, study.effort, {Figure.MEAN: others})
        for method, share in plan.assign(METHODS, study.system, rest.asked, {}, "exact").steps:
            assert method.steady
            method.steady(rest, share)
        study.moments |= rest.moments
