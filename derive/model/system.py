"""The immutable description of a polling system. `derive.reading` makes one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import inf
from operator import is_
from typing import Any, TypeVar

from derive.errors import InputError, hint
from derive.model import units
from derive.model.amounts import amount
from derive.model.distributions import Discrete, Distribution, Family
from derive.model.features import Feature, Features
from derive.model.queue import Change, Queue
from derive.model.server import Move, Server, Switchovers
from derive.model.values import Value, is_number, place, shown

Named = TypeVar("Named")


@dataclass(frozen=True, repr=False)
class System:
    """A validated polling system. Make one with `derive.load` or `derive.system`."""

    queues: tuple[Queue, ...]
    server: Server
    changes: tuple[Change, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)
    names: tuple[tuple[str, str], ...] = ()
    """Each name that stands for a number, with the place of its first use."""
    unit: str | None = None
    """Of every time in the system and in its results: ns, us, ms, s, min, h or d."""
    switchovers: Switchovers | None = field(default=None, compare=False)
    """For `with_table`. None if they belong to the entries of this table, and to no other."""

    def __repr__(self) -> str:
        return f"<System: {len(self.queues)} queues, {self.server.order} order>"

    @cached_property
    def features(self) -> Features:
        """What sets it apart from the plain system. See model/features.py."""
        found: Features = dict.fromkeys([*self.server.features(), *_features_of(self.families)])
        for queue in self.queues:
            for feature in queue.features():
                found.setdefault(feature, queue.name)
        return found

    @cached_property
    def transient_features(self) -> Features:
        """Those of any cycle: `features`, and what the changes bring."""
        found: Features = dict.fromkeys(_features_of(self.transient_families))
        for change in self.changes:
            for index in sorted(change.queues):
                before = self.queues[index]
                after = change.applied(before)
                if after.visit != before.visit:
                    found.setdefault(Feature.CHANGED_DISCIPLINE, before.name)
                for feature in after.features():
                    found.setdefault(feature, before.name)
        return found | self.features

    @cached_property
    def families(self) -> list[Family]:
        """The terms of all its times, each once."""
        times = [x for q in self.queues for x in (q.service, q.interarrival, q.setup)]
        return _terms([*times, *(move.switchover for move in self.server.moves)])

    @cached_property
    def transient_families(self) -> list[Family]:
        """Those, and the ones that the changes bring."""
        times = (x for c in self.changes for x in (c.service, c.switchover, c.setup))
        return _terms([*self.families, *times])

    @cached_property
    def routed(self) -> bool:
        return any(queue.route for queue in self.queues)

    @cached_property
    def switching(self) -> bool:
        """Whether any switchover takes time."""
        return any(move.switchover.mean != 0 for move in self.server.moves)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {queue.name: index for index, queue in enumerate(self.queues)}

    @cached_property
    def joined(self) -> frozenset[int]:
        """The queues that any customer comes to, from outside or along a route."""
        return self.reached_from(
            [k for k, queue in enumerate(self.queues) if queue.arrival_rate != 0]
        )

    def reached_from(self, starts: Collection[int]) -> frozenset[int]:
        """These queues, and those that their routes lead to."""
        links = ((k, target) for k, queue in enumerate(self.queues) for target, _ in queue.route)
        return frozenset(reached(starts, links))

    def index(self, name: object) -> int:
        return position(name, self.positions)

    def require_numbers(self) -> None:
        for name, where in self.names:
            advice = "only `derive formula` takes names"
            if units.named(name) and not self.unit:
                advice += '; for a unit of time, put a line such as unit = "s" at the top'
            raise InputError(f"{where}: {name!r} is a name, not a number; {advice}")

    def time(self, given: object) -> float:
        """A time in the system's unit, from a number or from text such as "1 ms"."""
        value = amount(given, units.TIME, units.Units(self.unit))
        if not is_number(value):
            raise InputError(f"expected a number, not {shown(given)}")
        return float(value)

    def times(self) -> Iterator[tuple[str, Distribution]]:
        """The distribution of every time, with its place."""
        for queue in self.queues:
            yield f"the service of queue {queue.name!r}", queue.service
            if queue.interarrival:
                yield f"the interarrival time of queue {queue.name!r}", queue.interarrival
            if queue.setup:
                yield f"the setup of queue {queue.name!r}", queue.setup
        yield from self._switchover_times()

    def spent_times(
        self, served: Collection[int] | None = None
    ) -> Iterator[tuple[str, Distribution]]:
        """The times that the server does spend: in the steady state, or if it serves these queues.

        A server that only ever serves one queue sets up for it once, and never in the steady state.
        """
        sets_up = served is not None or len(self.joined) > 1
        for index in sorted(self.joined if served is None else served):
            queue = self.queues[index]
            yield f"the service of queue {queue.name!r}", queue.service
            if queue.setup and sets_up:
                yield f"the setup of queue {queue.name!r}", queue.setup
        yield from self._switchover_times()

    def _switchover_times(self) -> Iterator[tuple[str, Distribution]]:
        for move in self.server.moves:
            name = self.queues[self.server.stages[move.source]].name
            yield f"the switchover from queue {name!r}", move.switchover

    def distributions(self) -> Iterator[tuple[str, Distribution]]:
        """As `times`, and then those of the batches."""
        yield from self.times()
        for queue in self.queues:
            if queue.batch:
                yield f"the batch of queue {queue.name!r}", queue.batch

    def missing_moment(self, order: int, served: Collection[int] | None = None) -> str | None:
        """Why one of the `spent_times` has no moment of this order, if one has none."""
        for where, time in self.spent_times(served):
            if time.finite_moments < order:
                shape = min(part.tail_index for part in time.parts)
                return (
                    f"{where} is a Pareto of shape {shown(float(shape))}, "
                    f"which has no finite moment of order {time.finite_moments + 1} or higher"
                )
        return None

    def tamed(self, served: Collection[int] | None = None) -> System:
        """With its mean in place of a heavy-tailed service that nobody gets, so that 0·∞ is 0.

        Those who are `served` are as in `spent_times`.
        """
        served = self.joined if served is None else served
        queues = tuple(
            queue
            if index in served or queue.service.finite_moments == inf
            else replace(queue, service=Discrete((queue.service.mean,)))
            for index, queue in enumerate(self.queues)
        )
        return self if all(map(is_, queues, self.queues)) else replace(self, queues=queues)

    def scaled(self, factor: float) -> System:
        """The system with all arrivals `factor` times as frequent."""
        with place("factor"):
            factor = amount(factor)
            if not (is_number(factor) and factor):
                raise InputError(f"must be a positive number, not {shown(factor)}")
        queues = (queue.with_rate(queue.arrival_rate * factor) for queue in self.queues)
        return replace(self, queues=tuple(queues))

    def with_table(self, stages: Sequence[int]) -> System:
        """The system whose server polls the queues at these positions in turn."""
        if set(stages) != set(range(len(self.queues))):
            raise InputError("a table must hold every queue, and nothing else")
        if self.switchovers is None:
            raise InputError(
                "[server]: switchovers: they are given for the entries of one table, so no other "
                "table has any; give each queue a switchover, or give a matrix"
            )
        return replace(self, server=Server.tour(stages, self.switchovers.along(stages)))

    def during(self, cycle: int) -> System:
        """The system with the changes that apply to a cycle."""
        queues, moves = list(self.queues), list(self.server.moves)
        for change in self.changes:
            if not change.first <= cycle <= change.last:
                continue
            for index in change.queues:
                changed, stream = change.applied(queues[index]), self.queues[index]
                if stream.interarrival and not changed.interarrival:  # after a rate of 0
                    stream = stream.with_rate(changed.arrival_rate)
                    changed = replace(changed, interarrival=stream.interarrival)
                queues[index] = changed
            for index, move in enumerate(moves):
                if change.switchover and self.server.stages[move.source] in change.queues:
                    moves[index] = move._replace(switchover=change.switchover)
        return System(tuple(queues), replace(self.server, moves=tuple(moves)), unit=self.unit)

    def converted(self, convert: Callable[[Value], Value]) -> System:
        """The system with every number and name passed through `convert`, and no changes."""

        def visit(part: Any) -> Any:
            if is_dataclass(part) and not isinstance(part, type):
                return type(part)(*(visit(getattr(part, f.name)) for f in fields(part)))
            if isinstance(part, Move):
                return Move(*map(visit, part))
            if isinstance(part, tuple):
                return tuple(map(visit, part))
            is_value = isinstance(part, float | Fraction) or hasattr(part, "free_symbols")
            return convert(part) if is_value else part

        return System(visit(self.queues), visit(self.server), unit=self.unit)


def _terms(times: Iterable[Distribution | None]) -> list[Family]:
    distinct = {id(time): time for time in times if time}  # a long sample is slow to hash
    return [part for time in distinct.values() for part in time.parts]


def _features_of(families: Iterable[Family]) -> list[Feature]:
    present = {feature for family in families for feature in family.features()}
    return [feature for feature in Feature if feature in present] if present else []


def renamed(record: Named, name: str) -> Named:
    """As `dataclasses.replace(record, name=name)`, but quick enough for 20,000 like queues."""
    twin = object.__new__(type(record))
    vars(twin).update(vars(record), name=name)
    return twin


def reached(starts: Collection[int], links: Iterable[tuple[int, int]]) -> set[int]:
    onward: dict[int, list[int]] = {}
    for source, target in links:
        onward.setdefault(source, []).append(target)
    seen, fresh = set(starts), set(starts)
    while fresh := {target for source in fresh for target in onward.get(source, ())} - seen:
        seen |= fresh
    return seen


def position(name: object, positions: dict[str, int]) -> int:
    """The queue with this name. Letter case matters only where it tells two queues apart."""
    text = name.strip() if isinstance(name, str) else shown(name)
    if text in positions:
        return positions[text]
    alike = [index for other, index in positions.items() if other.casefold() == text.casefold()]
    if len(alike) == 1:
        return alike[0]
    if f"{text}1" in positions and f"{text}2" in positions:
        raise InputError(
            f"there is no queue {shown(text)}; a group with a count is numbered, "
            f"as in {shown(text + '1')}"
        )
    advice = hint(text, positions) if len(positions) <= 2000 else ""
    if not advice:
        advice = "; the queues are " + ", ".join(map(shown, list(positions)[:6]))
        if len(positions) > 6:
            advice += ", ..."
    raise InputError(f"there is no queue {shown(text)}{advice}")
