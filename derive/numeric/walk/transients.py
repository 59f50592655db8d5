"""A system cycle by cycle, from a given start and with parameters that change."""

from collections.abc import Iterator
from functools import partial
from math import isfinite

from derive import budgets
from derive.errors import InputError
from derive.model.distributions import Distribution
from derive.model.question import Question
from derive.model.regimes import Regimes
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric import known_moments, times
from derive.numeric.families import is_light
from derive.numeric.inversion import counts, fields
from derive.numeric.inversion.fields import Fields, Task
from derive.numeric.inversion.law import OWN_WORK, Budget, Lattice, Law
from derive.numeric.inversion.lockstep import Need
from derive.numeric.inversion.resonances import Groups, Resonances
from derive.numeric.special import Array
from derive.numeric.walk.cycles import Cycles, Target
from derive.results.notes import Notes
from derive.results.reports import CycleReport, Measure, TransientReport, VisitReport, number
from derive.workers import Progress

TARGET_WORK, SEARCH_WORK = 2000, 750
"""The operations that a measure in one cycle takes outside the walk, and that each value adds."""

NOISE = 1e-13
"""The accuracy of a value of a transform."""


class History:
    """The first `cycles` cycles. Visit times get distributions only if the queues are `named`."""

    def __init__(self, system: System, cycles: int, question: Question, named: bool) -> None:
        self.system, self.question, self.notes = system, question, Notes(system.notes)
        self.numbers = range(1, cycles + 1)
        self.inverted = question.queues if named else []
        regimes = Regimes.of(system, cycles)
        self.regimes, self.served = regimes.by_cycle(), regimes.served
        self.cycles = Cycles(regimes)
        self.is_light = all(
            is_light(time) for regime in regimes.distinct for _, time in regime.times()
        )
        known = [
            known_moments.known_moments(regime, question.moments, 1) for regime in regimes.distinct
        ]
        self.order = min(count for count, _ in known)
        self.partial = next((place for _, place in known if place), None)
        """The place of a time of which only moments are given."""
        self._require_affordable()

    def report(self, progress: Progress | None) -> TransientReport:
        question = self.question
        targets = [target for n in self.numbers for target in self._targets(n)]
        moments = dict(zip(targets, self.cycles.moments(targets, self.order), strict=True))
        if self.partial:
            self.notes.add(f"Only moments of {self.partial} are given: no more can be computed.")
        if not self.system.switching:
            self.notes.add("No switchover takes time, so the cycles of an empty system take none.")
        inverted = self._distributions(moments, progress)

        def measure(target: Target) -> Measure:
            found = [number(moment) for moment in moments[target]]
            if None in found:
                self.notes.add(self._why_no_moment(target, found.index(None) + 1))
            missing = [None] * (question.moments - len(found))
            return Measure([*found, *missing], method="exact", **inverted.get(target, {}))

        reports = []
        for n, regime in zip(self.numbers, self.regimes, strict=True):
            visits = [
                VisitReport(
                    regime.queues[q].name,
                    measure(Target("at_poll", n, q)),
                    measure(Target("visit", n, q)),
                )
                for q in question.queues
            ]
            reports.append(CycleReport(n, _load(regime), measure(Target("cycle_time", n)), visits))
        return TransientReport("exact", reports, self.notes.lines(), unit=self.system.unit)

    def _why_no_moment(self, target: Target, order: int) -> str:
        for regime in {id(regime): regime for regime in self.regimes[: target.cycle]}.values():
            if reason := regime.missing_moment(order, self.served):
                return f"Moment {order} is left out: {reason}."
        return "In time the moments overflow."

    def work(self) -> float:
        """The operations of the report. The last cycle's walk is twice the average one."""
        series = (self.question.moments + 1) ** 2 / 2  # as costly as so many values
        per_cycle = 0.0
        for target in self._targets(self.numbers[-1]):
            points = self._points(target)
            per_cycle += self._work(target, series + points) / 2 + TARGET_WORK
            per_cycle += points * SEARCH_WORK
        return per_cycle * len(self.numbers)

    def _targets(self, cycle: int) -> Iterator[Target]:
        yield Target("cycle_time", cycle)
        for queue in self.question.queues:
            yield Target("at_poll", cycle, queue)
            yield Target("visit", cycle, queue)

    def _points(self, target: Target) -> float:
        """About how many values of its transform the question takes."""
        question = self.question
        if target.measure == "at_poll":
            return 0 if question.lengths is None else counts.point_count(question.lengths)
        if target.measure == "visit" and target.queue not in self.inverted:
            return 0
        return fields.usual_points(question)

    def _work(self, target: Target, points: float) -> float:
        """Without the calls of a walk, which all the searches share."""
        return points * (self.cycles.work(target) + OWN_WORK)

    def _require_affordable(self) -> None:
        if self.work() > budgets.MOST_FOR_A_TRANSIENT:
            raise InputError(
                f"this would take about {budgets.rough_time(self.work())}, past the limit of "
                f"{budgets.rough_time(budgets.MOST_FOR_A_TRANSIENT)}; ask for fewer --cycles, "
                "or choose queues with --queue"
            )

    def _distributions(
        self, moments: dict[Target, list[float]], progress: Progress | None
    ) -> dict[Target, Fields]:
        question = self.question
        wanted = [target for target in moments if self._points(target)]
        unknown = {
            key: dict.fromkeys(points)
            for key, points in (("tail", question.tail), ("percentiles", question.percentiles))
            if points
        }
        result: dict[Target, Fields] = {}
        tasks = {}
        for target in wanted:
            work = self._work(target, self._points(target))
            if target.measure == "at_poll":
                if not self.partial:
                    search = fields.probabilities(target, question.lengths or 0, NOISE)
                    tasks[target] = Task(search, work)
            elif self.partial or not isfinite(moments[target][0]):
                result[target] = unknown
            else:
                law = self._law(target, moments[target])
                tasks[target] = Task(fields.tails_and_percentiles(law, question), work)

        def evaluate(needs: list[Need]) -> list[Array]:
            return self.cycles.evaluate([(_target(need), need.points) for need in needs])

        found = fields.carry_out(list(tasks.values()), evaluate, progress)
        if any(map(fields.has_gap, found)):
            self.notes.add("A value is too far out in the tail to be computed.")
        return result | dict(zip(tasks, found, strict=True))

    def _law(self, target: Target, moments: list[float]) -> Law:
        """A visit holds only its queue's services, and a cycle all times."""
        regime = self.regimes[target.cycle - 1]
        parts = target.cycle * (len(regime.queues) if target.measure == "visit" else 1)
        groups = Groups.of(regime)  # its lone customers may not have come yet
        switchovers: list[Distribution] = []
        if target.measure == "visit":
            service = regime.queues[target.queue].service
            services = [(0.5 / float(service.mean or 1), service)]
        else:
            target = target._replace(measure="net_cycle_time")
            switchovers = [move.switchover for move in regime.server.moves]
            services = self._services(target.cycle, moments[0])
        varying, shift = times.varying(switchovers), times.constant_sum(switchovers)
        step = times.common_step([*(time for _, time in services), *varying])
        mean, deviation = fields.mean_and_deviation(moments, 0.0)
        return Law(
            target,
            max(mean - float(shift), 0) + 1e-14 * mean,
            deviation,
            noise=NOISE,
            light=self.is_light,
            budget=Budget.of(self.cycles.work(target), parts),
            shift=shift,
            least=times.least_sum(varying),
            has_unknown_zero=all(map(times.chance_of_zero, varying)),
            zero=None if varying else partial(self.cycles.idle_chance, target),
            times=[*(time for _, time in services), *varying],
            is_finite=target.cycle == 1 and _serves_no_arrival(regime, target),
            lattice=Lattice(step) if step else None,
            resonances=Resonances(services, varying, True, groups and Groups(groups.longest)),
        )

    def _services(self, cycle: int, length: float) -> list[tuple[float, Distribution]]:
        """Of the queues that may have customers in a cycle of this mean length, with rough rates.

        The rates are halved, since it is the safe side to expect too few services.
        """
        now, before = self.regimes[cycle - 1], self.regimes[max(cycle - 2, 0)]
        services = []
        for queue, earlier in zip(now.queues, before.queues, strict=True):
            rate = float(queue.arrival_rate + earlier.arrival_rate) / 4
            if cycle == 1 and length:
                rate += queue.initial / length / 2
            if rate or now.routed or queue.initial:
                services.append((rate or 1e-9 / (length or 1), queue.service))
        return services


def _target(need: Need) -> Target:
    assert isinstance(need.name, Target)
    return need.name


def _serves_no_arrival(regime: System, target: Target) -> bool:
    """Whether, in the first cycle, the target counts the services of initial customers alone."""
    for stage, index in enumerate(regime.server.stages):
        queue = regime.queues[index]
        is_counted = target.measure != "visit" or index == target.queue
        is_shut = queue.discipline.has_global_gate or (queue.discipline.is_gated and stage == 0)
        if is_counted and not is_shut and (queue.arrival_rate or regime.routed):
            return False
    return True


def _load(regime: System) -> float:
    """With routes, that of all the services which the cycle's arrivals will need."""
    return Traffic.of(regime).load
