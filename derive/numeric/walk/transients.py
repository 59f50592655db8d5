"""A system cycle by cycle, from a given start and with parameters that change."""

from collections.abc import Callable
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.model.notes import Notes
from derive.model.question import Question
from derive.model.report import CycleReport, Measure, TransientReport, VisitReport, number
from derive.model.system import System
from derive.numeric import scope
from derive.numeric.durations import Array
from derive.numeric.inversion.fourier import TERMS, Law
from derive.numeric.walk import laws
from derive.numeric.walk.cycles import Cycles, Target
from derive.numeric.walk.tour import Tour

MOST_WORK = 5e9
"""Steps of the walk times values carried: about five minutes."""

NOISE = 1e-13


class History:
    def __init__(self, system: System, cycles: int, question: Question, named: bool) -> None:
        self.system, self.question, self.notes = system, question, Notes(system.notes)
        self.numbers = range(1, cycles + 1)
        self.inverted = question.queues if named else []
        contours = (len(question.tail) + 3 * len(question.percentiles)) * (1 + len(self.inverted))
        values = len(question.queues) * (question.moments + 1) ** 2 / 4 + contours * (TERMS + 200)
        values += (
            0 if question.lengths is None else len(question.queues) * (2 * question.lengths + 200)
        )
        if cycles**2 * len(system.server.stages) * values > MOST_WORK:
            raise InputError(
                "this is past the limit of about five minutes' work; ask for fewer --cycles, "
                "or choose queues with --queue"
            )
        regimes: dict[tuple[bool, ...], tuple[System, Tour]] = {}
        self.cycles = []
        for n in self.numbers:
            if (key := tuple(c.first <= n <= c.last for c in system.changes)) not in regimes:
                regimes[key] = self._regime(n)
            self.cycles.append(regimes[key])
        self.walks = Cycles([regime for regime, _ in self.cycles])
        self.light = all(laws.is_light(regime) for regime, _ in regimes.values())
        known = [scope.known_moments(regime, question.moments, 1) for regime, _ in regimes.values()]
        self.order, self.partial = min(n for n, _ in known), next((w for _, w in known if w), None)

    def report(self, progress: Callable[[float], None] | None) -> TransientReport:
        question = self.question
        kinds = [
            ("cycle_time", 0),
            *((m, q) for q in question.queues for m in ("at_poll", "visit")),
        ]
        targets = [Target(measure, n, queue) for n in self.numbers for measure, queue in kinds]
        moments = dict(zip(targets, self.walks.moments(targets, self.order), strict=True))
        if self.partial:
            self.notes.add(f"Only moments of {self.partial} are given: no more can be computed.")
        if not self.system.switching:
            self.notes.add("No switchover takes time, so the cycles of an empty system take none.")

        def measure(*key: Any) -> Measure:
            found = [*map(number, moments[target := Target(*key)]), *[None] * question.moments]
            if None in found[: self.order]:
                self.notes.add("In time the moments overflow.")
            return Measure(found[: question.moments], **self._distribution(target, moments[target]))

        reports = []
        for n, (regime, _) in zip(self.numbers, self.cycles, strict=True):
            if progress:
                progress((n / len(self.numbers)) ** 2)
            load = float(sum(queue.arrival_rate * queue.service.mean for queue in regime.queues))
            visits = [
                VisitReport(regime.queues[q].name, measure("at_poll", n, q), measure("visit", n, q))
                for q in question.queues
            ]
            reports.append(CycleReport(n, load, measure("cycle_time", n), visits))
        return TransientReport("exact", reports, self.notes.lines())

    def _regime(self, cycle: int) -> tuple[System, Tour]:
        regime = self.system.during(cycle)
        for queue in regime.queues:
            if (
                queue.discipline == "exhaustive"
                and (load := queue.arrival_rate * queue.service.mean) >= 1
            ):
                raise InputError(
                    f"queue {queue.name!r} is exhaustive and has a load of {float(load):.10g} in "
                    f"cycle {cycle}, so a visit may never end"
                )
        return regime, Tour(regime)

    def _distribution(self, target: Target, moments: list[float]) -> dict[str, Any]:
        question = self.question
        if target.measure == "at_poll":
            if question.lengths is None or self.partial:
                return {}
            return laws.count(lambda z: self._values(target, z), question.lengths, NOISE)
        if not question.distributions or (
            target.measure == "visit" and target.queue not in self.inverted
        ):
            return {}
        if self.partial or not np.isfinite(moments[:2]).all():
            asked = {"tail": question.tail, "percentiles": question.percentiles}
            return {key: dict.fromkeys(points) for key, points in asked.items() if points}
        moves = self.cycles[target.cycle - 1][0].server.moves * (target.measure == "cycle_time")
        lowest = sum(laws.least(move.switchover) for move in moves)
        law = Law(
            lambda t: self._values(target, t), moments, NOISE, 1280, self.light, lowest=lowest
        )
        return laws.describe(laws.with_atom(law), question)

    def _values(self, target: Target, points: Array) -> Array:
        return self.walks.evaluate([(target, points)])[0]
