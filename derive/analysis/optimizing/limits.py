"""Changes to the limits on visits: the k, time or window of the queues that have one."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

from derive.model.rules import Rule
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.model.values import exact
from derive.numeric.equations.intervals import Rules

WIDEST_LIMIT = 8
"""A limit may grow to this many times the model's largest of its kind."""

FIRST_SCALES = (1, 0.25, 0.5, 0.7, 1.4, 2, 4, WIDEST_LIMIT)
"""The first guesses multiply all limits by each of these, to cover the range coarsely."""

STEPS = (2.0, 1.4, 1.18, 1.08)
"""The factors by which a limit moves. Each is about the square root of the one before."""

MOST_PAIRED = 6
"""Up to this many limits, or groups of them, one may also gain what another loses."""

MOST_WHOLE_SERVICES = 50
"""A limit is rounded to whole services below this many, and to two digits from there on."""


class Limit(NamedTuple):
    """One `field` of the Rule of the queue at `position`. It is a multiple of any `step`."""

    position: int
    field: str
    lowest: float
    highest: float
    step: float | None

    def of(self, rules: Rules) -> float:
        return float(getattr(rules[self.position], self.field))

    def near(self, value: float, now: float) -> float:
        """A round value in the range. It moves by at least a step from the present one."""
        if self.step and value < MOST_WHOLE_SERVICES * self.step:
            steps = round(value / self.step)
            if value != now and steps == round(now / self.step):
                steps += 1 if value > now else -1
            value = float(exact(self.step) * steps)
        else:
            value = float(f"{value:.2g}")
        value = min(max(value, self.lowest), self.highest)
        return int(value) if self.field == "limit" else value


class Limits:
    """All the limits of a system."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.all = [
            _limit(system, position, field)
            for position, queue in enumerate(system.queues)
            for field in ("limit", "time_limit", "window")
            if getattr(queue, field)
        ]
        alike: dict[object, tuple[Limit, ...]] = {}
        for limit in self.all:
            queue = system.queues[limit.position]
            key = queue.behaviour, queue.cost, limit.field
            alike[key] = (*alike.get(key, ()), limit)
        self.groups = list(alike.values())
        """The limits of queues that behave alike and have the same cost form a group."""

    def first(self, rules: Rules) -> Iterator[Rules]:
        """The model's own limits, and limits in proportion to the loads, each at several scales."""
        traffic = Traffic.of(self.system)
        shared = {}
        for limit in self.all:
            need = traffic.joins if limit.field == "limit" else traffic.loads
            kind = [other for other in self.all if other.field == limit.field]
            total_need = sum(need[other.position] for other in kind) or 1.0
            shared[limit] = sum(x.of(rules) for x in kind) * need[limit.position] / total_need
        for scale in FIRST_SCALES:
            yield _with(rules, {limit: scale * limit.of(rules) for limit in self.all})
            yield _with(rules, {limit: scale * shared[limit] for limit in self.all})

    def changed(self, rules: Rules) -> Iterator[Rules]:
        """Move all limits, a group or a single one up or down; or one group up and another down."""
        singles = [(limit,) for limit in self.all]
        for together in dict.fromkeys([tuple(self.all), *self.groups, *singles]):
            for factor in (*STEPS, *(1 / step for step in STEPS)):
                yield _with(rules, {limit: factor * limit.of(rules) for limit in together})
        if len(self.groups) <= MOST_PAIRED:
            for gaining, losing in permutations(self.groups, 2):
                values = {limit: limit.of(rules) * STEPS[-1] for limit in gaining}
                yield _with(rules, values | {x: x.of(rules) / STEPS[-1] for x in losing})


def _limit(system: System, position: int, field: str) -> Limit:
    highest = WIDEST_LIMIT * max(float(getattr(queue, field) or 0) for queue in system.queues)
    if field == "limit":
        return Limit(position, field, 1, min(highest, 10**9), 1)
    queue = system.queues[position]
    # With a constant service, a fraction of one is of no use.
    is_constant = queue.service.least == queue.service.greatest
    step = float(queue.service.mean) if is_constant else None
    shortest = queue.service.greatest if field == "window" else queue.service.mean / 10
    return Limit(
        position, field, float(shortest or getattr(queue, field) / WIDEST_LIMIT), highest, step
    )


def _with(rules: Rules, values: Mapping[Limit, float]) -> Rules:
    changed = list(rules)
    for limit, value in values.items():
        fields = changed[limit.position]._asdict()
        fields[limit.field] = limit.near(float(value), limit.of(rules))
        changed[limit.position] = Rule(**fields)
    return tuple(changed)
