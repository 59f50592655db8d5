"""A Study as a Report: computed figures first, and simulated ones where there is a gap."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from derive.analysis.study import FieldsByMeasure, Study
from derive.model.question import Question
from derive.model.system import renamed
from derive.numeric.moments import QueueMoments
from derive.results.exactness import least_exact
from derive.results.notes import Caution
from derive.results.reports import Measure, Number, PathReport, QueueReport, Report, number

_MEASURES = ("wait", "sojourn", "cycle_time", "at_poll", "number")
_ERRORS = {
    "tail": "tail_errors",
    "percentiles": "percentile_errors",
    "probabilities": "probability_errors",
}


def report(study: Study, moments: int) -> Report:
    """Each measure has room for that many `moments`, whether or not they are known."""
    queues, simulated = _queues(study, moments), study.simulated
    paths = [_path(study, place) for place in range(len(study.question.paths))]
    network, network_error = _network_sojourn(study)
    for note in simulated.notes if simulated else ():
        study.notes.add(note)
    return Report(
        study.traffic.load,
        "simulated" if simulated else least_exact(*{queue.method for queue in queues}),
        queues,
        network,
        paths,
        study.notes.lines(),
        network_error,
        study.conservation,
        study.polls,
        simulated.run if simulated else None,
        study.system.unit,
    )


def _queues(study: Study, moments: int) -> list[QueueReport]:
    blanks = _blanks(study.question)
    simulated = {queue.name: queue for queue in study.simulated.queues} if study.simulated else {}
    computed: dict[int, QueueReport] = {}
    queues = []
    for index in study.question.queues:
        name, distinct = study.system.queues[index].name, index % study.period
        if distinct not in computed:
            computed[distinct] = _computed(study, distinct, blanks, moments)
        queue = computed[distinct] if index == distinct else renamed(computed[distinct], name)
        for note in study.moments[distinct].notes if distinct in study.moments else ():
            study.notes.add(note, name)
        queues.append(_filled(queue, simulated[name]) if name in simulated else queue)
    if not study.simulated:  # the network sojourn and the paths rest on the other queues too
        for index in study.moments.keys() - computed.keys():
            for note in study.moments[index].notes:
                if isinstance(note, Caution):
                    study.notes.add(note, study.system.queues[index].name)
    return queues


def _blanks(question: Question) -> FieldsByMeasure:
    """The fields that were asked for, as they stand if nothing gives them."""
    asked = {"tail": question.tail, "percentiles": question.percentiles}
    points = {field: dict.fromkeys(keys) for field, keys in asked.items() if keys}
    blanks: FieldsByMeasure = dict.fromkeys(question.measures, points) if points else {}
    if question.lengths is not None:
        for name in ("at_poll", "number"):
            blanks[name] = blanks.get(name, {}) | {"probabilities": [None] * (question.lengths + 1)}
    return blanks


def _computed(study: Study, index: int, blanks: FieldsByMeasure, room: int) -> QueueReport:
    queue, question = study.system.queues[index], study.question
    found = study.moments.get(index) or QueueMoments([], [])
    inverted = study.distributions.get(index, {})

    def measure(name: str, moments: Sequence[float], count: int = room) -> Measure:
        padded = list(map(number, moments[:count]))
        if len(padded) < count:
            padded += [None] * (count - len(padded))
        # The mean cycle follows from the balance of flows, whatever the arrivals.
        method = {"cycle_time": "exact", "at_poll": found.at_poll_method}.get(name, found.method)
        if name not in blanks:
            return Measure(padded, method=method)
        return Measure(padded, method=method, **blanks[name] | inverted.get(name, {}))

    if not isfinite(sum(found.sojourn)):
        is_heavy = queue.service.finite_moments < len(found.sojourn)
        found.notes.append(
            "its service lacks a moment, and so does its sojourn."
            if is_heavy
            else "the highest moments overflow, or are lost in rounding."
        )
    no_loss = 0.0 if queue.buffer is None else None
    by_little = [study.traffic.joins[index] * mean for mean in found.sojourn[:1]]
    present = measure("number", by_little, 1)
    return QueueReport(
        queue.name,
        found.method,
        queue.rule,
        str(queue.scheduling),
        float(study.traffic.loads[index]),
        present.mean,
        measure("wait", found.wait),
        measure("sojourn", found.sojourn),
        measure("cycle_time", found.cycle_time),
        measure("at_poll", found.at_poll),
        present,
        {size: measure("", found.given_size.get(size, ())) for size in question.sizes} or None,
        found.decomposition,
        loss=no_loss,
        loss_error=no_loss,
    )


def _filled(computed: QueueReport, simulated: QueueReport) -> QueueReport:
    measures: dict[str, Any] = {
        name: _filled_measure(getattr(computed, name), getattr(simulated, name))
        for name in _MEASURES
    }
    sizes = {
        size: _filled_measure(measure, (simulated.sojourn_given_size or {})[size])
        for size, measure in (computed.sojourn_given_size or {}).items()
    }
    lossy = simulated if computed.loss is None else computed
    return replace(
        computed,
        method=least_exact(*(measure.method for measure in (*measures.values(), *sizes.values()))),
        mean_number=measures["number"].mean,
        sojourn_given_size=sizes or None,
        loss=lossy.loss,
        loss_error=lossy.loss_error,
        **measures,
    )


def _filled_measure(computed: Measure, simulated: Measure) -> Measure:
    """An exact moment keeps the error None, which tells it from the simulated ones.

    An approximate one gives way, since the simulated one comes with its error.
    """
    if computed.method == "approximate":
        computed = replace(computed, moments=[None] * len(computed.moments))
    changes: dict[str, Any] = {}
    if None in computed.moments:
        moments, errors = list(computed.moments), list[Number]([None] * len(computed.moments))
        for order, known in enumerate(computed.moments[: len(simulated.moments)]):
            if known is None:
                moments[order] = simulated.moments[order]
                errors[order] = simulated.moment_errors[order] if simulated.moment_errors else None
        changes = {"moments": moments, "moment_errors": errors}
    for values, their_errors in _ERRORS.items():
        if getattr(computed, their_errors) is None and getattr(simulated, values) is not None:
            changes |= {name: getattr(simulated, name) for name in (values, their_errors)}
    return replace(computed, **changes, method="simulated") if changes else computed


def _mean_sojourn(study: Study, index: int) -> float | None:
    found = study.moments.get(index % study.period)
    if not found or not len(found.sojourn) or (study.simulated and found.method != "exact"):
        return None
    return found.sojourn[0]


def _path(study: Study, place: int) -> PathReport:
    path = study.question.paths[place]
    mean = study.path_times.get(place) if study.system.routed else _mean_sojourn(study, path[0])
    if mean is None and study.simulated:
        return study.simulated.paths[place]
    return PathReport([study.system.queues[index].name for index in path], number(mean))


def _network_sojourn(study: Study) -> tuple[Number, Number]:
    """By Little's law for the whole system, or else simulated; with its standard error."""
    traffic = study.traffic
    sojourns = [_mean_sojourn(study, index) for index in range(study.period)]
    if None in sojourns:
        if study.simulated:
            return study.simulated.network_sojourn, study.simulated.network_sojourn_error
        return None, None
    if not traffic.joins.any():
        study.notes.add("No customer arrives, so waits are those of one who would.")
    every = np.resize(np.array(sojourns), len(traffic.joins))
    return number(traffic.joins @ every / traffic.arrivals.sum()), None
