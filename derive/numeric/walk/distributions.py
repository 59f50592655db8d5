"""The distributions of the measures in steady state: what the inversion needs to know of each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from derive import budgets
from derive.errors import InputError
from derive.model import distributions as known
from derive.model import symmetry
from derive.model.distributions import Distribution
from derive.model.question import Question
from derive.numeric import times
from derive.numeric.families import is_light
from derive.numeric.inversion import counts, fields
from derive.numeric.inversion.fields import Fields, Task
from derive.numeric.inversion.law import (
    FIRST_TERMS,
    OWN_WORK,
    SERIES_TOLERANCE,
    Budget,
    Lattice,
    Law,
)
from derive.numeric.inversion.lockstep import Need
from derive.numeric.inversion.resonances import Groups, Resonances, largest_batch
from derive.numeric.moments import QueueMoments
from derive.numeric.special import Array
from derive.numeric.walk import costs, evaluation
from derive.numeric.walk.measures import has_transform
from derive.numeric.walk.steady import SteadyState
from derive.workers import Progress

USUAL_ROUNDS = 3
"""The walks that the search for a percentile takes, one after the other."""

LEAST_COUNT_POINTS = 5000
"""The values that the exact inversion of a queue length may take, whatever its budget."""

QUADRATURE_TOLERANCE = 1e-6
"""A quadrature over classes is worse at high frequencies, so a longer series gains it less."""

RARE_QUEUE = 1e-3
"""With a smaller share of the busiest queue's customers, a queue's service shows in no wait."""

COARSE_NODES = 6
"""Of the quadrature over the classes of ROS, PS and SJF that checks the usual one."""


class Transform(NamedTuple):
    """The name of a transform. That of a count is taken at z = exp(t) if it is `exponential`."""

    queue: int
    measure: str
    nodes: int = evaluation.USUAL_NODES
    exponential: bool = False


def require_affordable(steady: SteadyState, indices: list[int], question: Question) -> None:
    work = sum(
        _work(steady, index, measure, points)
        for index in indices
        for measure, points in _usual_values(steady, index, question)
    )
    work += USUAL_ROUNDS * costs.of_calls(steady)  # in heavy traffic even a narrow walk is long
    if work > budgets.MOST_FOR_DISTRIBUTIONS:
        raise InputError(
            f"these distributions would take about {budgets.rough_time(work)}, past the limit of "
            f"{budgets.rough_time(budgets.MOST_FOR_DISTRIBUTIONS)}; choose fewer with --queue or "
            "--measure, or ask for moments alone, which are quick at any load"
        )


def distributions(
    steady: SteadyState,
    moments: dict[int, QueueMoments],
    question: Question,
    progress: Progress | None = None,
) -> dict[int, dict[str, Fields]]:
    """By queue and measure, the fields that the question asks for.

    A measure that has no transform is left out. A figure that cannot be found is None, and leaves
    a note with the queue's moments.
    """
    laws = _Laws(steady)
    places, tasks = [], []
    for index, found in moments.items():
        for measure in _measures(steady, index, question):
            law = laws.of(index, measure, found)
            coarse = None
            if _has_quadrature(steady, index, measure):
                assert isinstance(law.name, Transform)
                coarse = law.name._replace(nodes=COARSE_NODES)
            search = fields.tails_and_percentiles(law, question, coarse)
            places.append((index, measure))
            tasks.append(Task(search, _work(steady, index, measure, fields.usual_points(question))))
        for measure in _counts(steady, index, question):
            longest = question.lengths or 0
            search = fields.probabilities(Transform(index, measure), longest, steady.noise)
            places.append((index, measure))
            tasks.append(Task(search, _work(steady, index, measure, counts.point_count(longest))))

    def evaluate(needs: list[Need]) -> list[Array]:
        return evaluation.evaluate(steady, [_request(need) for need in needs])

    result: dict[int, dict[str, Fields]] = {index: {} for index in moments}
    for (index, measure), part in zip(
        places, fields.carry_out(tasks, evaluate, progress), strict=True
    ):
        result[index].setdefault(measure, {}).update(part)
        if fields.has_gap(part):
            moments[index].notes.append("a value is too far out in the tail to be computed.")
    return result


def _request(need: Need) -> evaluation.TransformRequest:
    name = need.name
    assert isinstance(name, Transform)
    points = np.exp(need.points) if name.exponential else need.points
    return evaluation.TransformRequest(name.queue, name.measure, points, name.nodes, need.aliases)


def _measures(steady: SteadyState, index: int, question: Question) -> list[str]:
    """Those of the queue that get tails and percentiles."""
    if not question.distributions:
        return []
    queue = steady.system.queues[index]
    possible = ["cycle_time"]
    if has_transform(queue) and (steady.is_plain or queue.scheduling.is_first_come):
        possible += ["wait", "sojourn"]
    if not queue.scheduling.is_by_size:
        possible.append("number")
    return [measure for measure in dict.fromkeys(question.measures) if measure in possible]


def _counts(steady: SteadyState, index: int, question: Question) -> list[str]:
    """The measures of the queue that get P(L = n)."""
    if question.lengths is None:
        return []
    return (
        ["at_poll"] if steady.system.queues[index].scheduling.is_by_size else ["at_poll", "number"]
    )


def _has_quadrature(steady: SteadyState, index: int, measure: str) -> bool:
    return measure in ("wait", "sojourn") and evaluation.is_quadrature(steady.system.queues[index])


def _usual_values(
    steady: SteadyState, index: int, question: Question
) -> Iterator[tuple[str, float]]:
    """Each transform of the queue, with the number of its values."""
    for measure in _measures(steady, index, question):
        passes = 2 if _has_quadrature(steady, index, measure) else 1
        yield measure, passes * fields.usual_points(question)
    for measure in _counts(steady, index, question):
        yield measure, counts.point_count(question.lengths or 0)


def _work(steady: SteadyState, index: int, measure: str, points: float) -> float:
    """Without the calls of a walk, which all the searches share."""
    return points * (costs.of_value(steady, index, measure) + OWN_WORK)


class _Laws:
    """Describes each measure at each queue to the inversion: its atoms, its lattice, its budget."""

    def __init__(self, steady: SteadyState) -> None:
        self.steady, self.system = steady, steady.system
        self.distinct_queues = symmetry.period(self.system)
        self.switchovers = [move.switchover for move in self.system.server.moves]
        self.joins = steady.traffic.joins
        self.groups = Groups.of(self.system)
        self.has_batches = any(queue.batch for queue in self.system.queues)

    def of(self, index: int, measure: str, found: QueueMoments) -> Law:
        if measure == "wait":
            return self._wait(index, found)
        if measure == "sojourn":
            return self._sojourn(index, found)
        return self._number(index, found) if measure == "number" else self._cycle_time(index, found)

    def _wait(self, index: int, found: QueueMoments) -> Law:
        """Only a customer who finds the server idle, or who follows a route, waits for no time."""
        is_simple = self._has_plain_atoms
        return replace(
            self._law(index, "wait", found.wait),
            atoms={0.0: 1 - self.steady.load} if is_simple and not self.system.switching else {},
            has_unknown_zero=not is_simple,
            has_density=is_simple,
            lattice=self._delay_lattice(index),
            resonances=self._delay_resonances,
        )

    def _sojourn(self, index: int, found: QueueMoments) -> Law:
        service, wait = self.system.queues[index].service, self._wait(index, found)
        if (length := times.constant(service)) is not None:
            return replace(wait, shift=length)
        atoms = {}
        if wait.atoms and isinstance(service, known.Discrete):
            atoms = {size: chance * wait.atoms[0] for size, chance in service.chances.items()}
        return replace(
            self._law(index, "sojourn", found.sojourn),
            least=float(service.least),
            atoms=atoms,
            has_unknown_zero=wait.has_unknown_zero and times.chance_of_zero(service) > 0,
            has_density=wait.has_density or not isinstance(service, known.Discrete),
            lattice=wait.lattice if isinstance(service, known.Discrete) else None,
            resonances=self._sojourn_resonances(index),
        )

    def _cycle_time(self, index: int, found: QueueMoments) -> Law:
        """A cycle in which nobody is served lasts as long as its switchovers: an atom."""
        if not self.system.switching:
            return self._law(index, "cycle_time", [0.0])
        if self._polls[index][1:]:
            return self._cycle_time_of_table(index, found)
        law = self._law(index, "net_cycle_time", found.cycle_time)
        shift, varying, least = self._switching
        return replace(
            law,
            mean=max(law.mean - float(shift), 0) + 1e-14 * law.mean,
            shift=shift,
            least=least,
            has_unknown_zero=all(map(times.chance_of_zero, varying)),
            zero=None if varying else lambda: evaluation.idle_chances(self.steady, index)[0],
            lattice=self._net_lattice,
            times=[*(time for _, time in self._services), *varying],
            resonances=self._cycle_resonances,
        )

    def _cycle_time_of_table(self, index: int, found: QueueMoments) -> Law:
        """A queue that is polled several times has as many kinds of cycle, equally likely."""
        polls = self._polls[index]
        spans = [self.switchovers[polls[-1] :] + self.switchovers[: polls[0]]]
        spans += [self.switchovers[start:end] for start, end in pairwise(polls)]
        atoms: dict[float, float] = defaultdict(float)
        least, has_unknown_zero = min(map(times.least_sum, spans)), False
        for span, idle in zip(spans, evaluation.idle_chances(self.steady, index), strict=True):
            if not times.varying(span):
                atoms[float(times.constant_sum(span))] += float(idle) / len(spans)
            elif all(map(times.chance_of_zero, span)):
                least, has_unknown_zero = 0.0, True
            elif times.least_sum(span) == least:  # the chance of that value is not all known
                least = max(np.nextafter(least, 0), 0.0)
        step = self._step
        return replace(
            self._law(index, "cycle_time", found.cycle_time),
            least=least,
            atoms=dict(atoms),
            has_unknown_zero=has_unknown_zero,
            lattice=Lattice(step) if step else None,
            resonances=self._delay_resonances,
        )

    def _number(self, index: int, found: QueueMoments) -> Law:
        rate = float(self.joins[index])
        stay, spread = fields.mean_and_deviation(found.sojourn, self._usual_time)
        law = self._law(index, "number", [rate * stay if rate else 0.0])
        least = LEAST_COUNT_POINTS * (law.budget.value + OWN_WORK)
        one = known.Discrete((1.0,))
        return replace(
            law,
            name=Transform(index, "number", exponential=True),
            deviation=hypot(sqrt(rate * min(stay, 10 * spread)), rate * spread),
            noise=law.noise + 1e-15 * min(law.mean, 1e6),  # z − 1 is rounded
            budget=law.budget._replace(lattice=max(law.budget.lattice, least)),
            has_unknown_zero=True,
            times=(),
            lattice=Lattice(Fraction(1)),
            resonances=Resonances([(1.0, one)], [], True, Groups(largest_batch(self.system))),
        )

    def _law(self, index: int, measure: str, moments: Sequence[float]) -> Law:
        queue = self.system.queues[index]
        value = costs.of_value(self.steady, index, measure) + self._high_frequency_work
        by_classes = _has_quadrature(self.steady, index, measure)
        return Law(
            Transform(index, measure),
            *fields.mean_and_deviation(moments, self._usual_time),
            noise=self.steady.noise,
            light=self._is_light and not (by_classes and queue.scheduling.is_by_size),
            budget=Budget.of(value, self.distinct_queues),
            least_terms=(2 if by_classes else 4) * FIRST_TERMS,
            times=[*(time for _, time in self._services), *self.switchovers, queue.service],
            tolerance=QUADRATURE_TOLERANCE if by_classes else SERIES_TOLERANCE,
        )

    def _delay_lattice(self, index: int) -> Lattice | None:
        """Between jumps, the tail turns as quickly as customers arrive who may go ahead."""
        queues, step = self.system.queues, self._step
        if step and not self.joins[index]:  # its own service is not among the others
            step = times.common_step([known.Discrete((step,)), queues[index].service])
        if not step:
            return None
        rate = self.joins.sum() if self.system.routed else queues[index].arrival_rate
        return Lattice(step, max(2 * float(rate), 1e-9 / step), self.steady.is_plain)

    def _sojourn_resonances(self, index: int) -> Resonances:
        """A customer's own service may resonate, even at a queue to which hardly any come."""
        if self.joins[index] > RARE_QUEUE * self.joins.max():
            return self._delay_resonances
        own = self.system.queues[index].service
        return Resonances(self._services, [*self.switchovers, own], False, self.groups)

    @cached_property
    def _services(self) -> list[tuple[float, Distribution]]:
        """Of the queues that get customers, each with a rate at which they come independently."""
        queues = self.system.queues
        batch = max(float(queue.batch.mean) if queue.batch else 1.0 for queue in queues)
        pairs = zip(self.joins, queues, strict=True)
        return [(float(rate) / batch, queue.service) for rate, queue in pairs if rate]

    @cached_property
    def _polls(self) -> dict[int, list[int]]:
        """By queue, the stages that poll it."""
        polls = defaultdict(list)
        for stage, queue in enumerate(self.system.server.stages):
            polls[queue].append(stage)
        return polls

    @cached_property
    def _switching(self) -> tuple[Fraction, list[Distribution], float]:
        """The sum of the constant switchovers; the other ones; and the least sum of those."""
        varying = times.varying(self.switchovers)
        return times.constant_sum(self.switchovers), varying, times.least_sum(varying)

    @cached_property
    def _step(self) -> Fraction | None:
        return times.common_step([*(time for _, time in self._services), *self.switchovers])

    @cached_property
    def _net_lattice(self) -> Lattice | None:
        step = times.common_step([*(time for _, time in self._services), *self._switching[1]])
        return Lattice(step) if step else None

    @cached_property
    def _cycle_resonances(self) -> Resonances:
        return Resonances(self._services, self._switching[1], True, self.groups)

    @cached_property
    def _delay_resonances(self) -> Resonances:
        """In a plain cycle the constant switchovers act as one, so they add no train of kinks."""
        is_plain = self.system.server.is_cyclic and not self.system.routed
        switchovers = self.switchovers
        if is_plain:
            switchovers = self._switching[1]
        offset = float(self._switching[0]) if is_plain else 0.0
        return Resonances(self._services, switchovers, False, self.groups, offset)

    @cached_property
    def _high_frequency_work(self) -> float:
        return costs.of_high_frequency(self.steady)

    @cached_property
    def _is_light(self) -> bool:
        return all(map(is_light, self.system.families))

    @cached_property
    def _usual_time(self) -> float:
        services = max(queue.service.mean for queue in self.system.queues)
        return float(services + sum(time.mean for time in self.switchovers)) / (
            1 - self.steady.load
        )

    @property
    def _has_plain_atoms(self) -> bool:
        return not self.system.routed and (self.system.switching or not self.has_batches)
