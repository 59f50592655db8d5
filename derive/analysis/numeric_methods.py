"""The numeric methods at work: each computes its share of the figures, and adds it to a Study."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from derive import budgets
from derive.analysis.figures import Figure, FiguresAt, queues_of
from derive.analysis.study import Study
from derive.errors import InputError
from derive.model import symmetry
from derive.model.features import Feature
from derive.model.rules import Discipline, Scheduling
from derive.model.system import System
from derive.numeric.equations.higher import from_higher_moments
from derive.numeric.equations.mean_figures import decrementing, from_means, one_limited
from derive.numeric.equations.means import Means
from derive.numeric.equations.paths import path_time
from derive.numeric.known_moments import known_moments
from derive.numeric.moments import QueueMoments, before_service
from derive.numeric.walk import distributions
from derive.numeric.walk.moments import by_walking
from derive.numeric.walk.transients import History
from derive.results.notes import caution
from derive.results.reports import TransientReport, number

ROUGH_ERROR = 0.02
"""A computed tail with a larger error, or a percentile with a larger share, gets a warning."""


def by_equations(study: Study, share: FiguresAt) -> None:
    system, question = study.system, study.question
    known_moments(system, 2)
    joint = Figure.JOINT_MOMENTS in share
    if joint and len(system.server.stages) * len(system.queues) ** 2 > budgets.MOST_JOINT:
        raise InputError(
            f"the joint moments at polls are past the limit of {budgets.MOST_JOINT} values"
        )
    means, indices = Means(system, study.traffic, joint), queues_of(share)
    answers = from_means(means, indices, question)
    for index, found in zip(indices, answers, strict=True):
        if index not in share.get(Figure.MEAN, ()) and found.method != "exact":
            # Its wait is not wanted, and so neither is a warning about it.
            found.wait, found.sojourn, found.given_size, found.notes = (), (), {}, []
        if index in share.get(Figure.AT_POLL_MEAN, ()) and not found.at_poll:
            found.notes.append(
                "the mean length at a poll has no good approximation here; use --method auto."
            )
    study.record(indices, answers)
    for place, path in enumerate(question.paths):
        if share.get(Figure.PATHS, set()).issuperset(path):
            study.path_times[place] = path_time(means, path)
    if system.routed:
        study.conservation = means.conservation()
    if joint:
        study.polls = _joint_moments(means)


def by_series(study: Study, share: FiguresAt) -> None:
    indices, tame = queues_of(share), _tamed(study)
    answers = by_walking(tame.steady, indices, study.question, _order(study))
    _record_untamed(study, tame, indices, answers)


def by_higher_equations(study: Study, share: FiguresAt) -> None:
    indices, tame = queues_of(share), _tamed(study)
    answers = from_higher_moments(tame.system, tame.traffic, indices, study.question, _order(study))
    _record_untamed(study, tame, indices, answers)


def by_inversion(study: Study, share: FiguresAt) -> None:
    """The moments that are known by now steer the search for a percentile."""
    moments = {index: study.moments[index] for index in queues_of(share)}
    distributions.require_affordable(study.steady, list(moments), study.question)
    study.distributions = distributions.distributions(
        study.steady, moments, study.question, study.progress
    )
    for index, measures in study.distributions.items():
        if any(map(_is_rough, measures.values())):
            moments[index].notes.append(
                caution("a tail or percentile has a large error; --method simulate may do better.")
            )


def by_history(study: Study, cycles: int, named: bool) -> TransientReport:
    return History(study.system, cycles, study.question, named).report(study.progress)


def by_conservation(study: Study, share: FiguresAt) -> None:
    """The mean wait of identical queues, from the one that they have under exhaustive service."""
    system, indices = study.system, queues_of(share)
    known_moments(system, 2)
    wait = _first_wait(_exhaustive_twin(system), study)
    law = one_limited if system.queues[0].limit else decrementing
    found = law(system, study.traffic, float(wait), study.question)
    study.record(indices, [found] * len(indices))


def by_flow_balance(study: Study, share: FiguresAt) -> None:
    """The server works for a share ρ of the time, so a poll comes every r/(1 − ρ) on average."""
    system, traffic, indices = study.system, study.traffic, queues_of(share)
    cycles = system.switching * traffic.step / traffic.visits(system)
    study.record(indices, [QueueMoments([float(cycles[index])], []) for index in indices])


def _tamed(study: Study) -> Study:
    if Feature.INFINITE_MOMENTS not in study.system.features:
        return study
    return Study(study.system.tamed(), study.question, study.effort)


def _record_untamed(
    study: Study, tame: Study, indices: list[int], answers: list[QueueMoments]
) -> None:
    """A sojourn at a queue that nobody joins still has that queue's real service in it."""
    for index, found in zip(indices, answers, strict=True):
        if (queue := study.system.queues[index]) is not tame.system.queues[index]:
            wait, found.given_size = found.wait, {}
            if queue.batch:  # a batch waits for its own services, and only their mean was kept
                wait = () if queue.scheduling.is_by_size else wait[:1]
                found.notes.append(
                    "a batch waits for its heavy-tailed services, so moments are left out."
                )
            before_service(found, queue, wait, study.question.sizes)
    study.record(indices, answers)


def _is_rough(fields: Mapping[str, Any]) -> bool:
    """An inversion can only bracket a jump whose chance it does not know."""
    percentiles = fields.get("percentiles") or {}
    tail_errors = (fields.get("tail_errors") or {}).values()
    return any((error or 0) > ROUGH_ERROR for error in tail_errors) or any(
        (error or 0) > ROUGH_ERROR * (percentiles[key] or 0) > 0
        for key, error in (fields.get("percentile_errors") or {}).items()
    )


def _order(study: Study) -> int:
    """How far the series go: moment k of a wait needs moment k + 1 of every time."""
    wanted = study.question.moments
    order, where = known_moments(study.system, wanted + 1)
    if order <= wanted:
        study.notes.add(
            f"Moment {order} of the wait needs moment {order + 1} of {where}, which is not given."
        )
    return order


def _exhaustive_twin(system: System) -> System:
    queues = (
        replace(queue, discipline=Discipline.EXHAUSTIVE, limit=0, scheduling=Scheduling.FCFS)
        for queue in system.queues
    )
    return symmetry.in_file_order(replace(system, queues=tuple(queues)))


def _first_wait(system: System, study: Study) -> float:
    """The mean wait at the first queue, by the walk, which takes any number of queues."""
    twin = Study(system, replace(study.question, moments=1, sizes={}), study.effort)
    return by_walking(twin.steady, [0], twin.question, 2)[0].wait[0]


def _joint_moments(means: Means) -> list[dict[str, Any]]:
    queues, stages = means.system.queues, means.system.server.stages
    return [
        {
            "queue": queues[index].name,
            "means": list(map(number, first)),
            "factorial_moments": [list(map(number, row)) for row in second],
        }
        for index, (first, second) in zip(stages, means.joint_moments(), strict=True)
    ]
