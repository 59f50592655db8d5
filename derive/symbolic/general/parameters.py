"""A System as the stations and legs of the equation builder, in as few variables as will do."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from sympy import Add, Expr, S, Symbol

from derive.algebra import series
from derive.model.queue import Queue
from derive.model.rules import Discipline
from derive.model.system import System
from derive.symbolic.equations import Leg, Station
from derive.symbolic.general.parts import Parts, split


class Parameters:
    """Without routes, a queue is fed to the builder with rate 1 and the service moments λ·b_k.

    Its factorial moments are then the moments of the time since its gate closed, and only the
    loads enter the matrix. A batch is then one customer, whose service is that of all its members.
    A globally gated system is one gated queue that has all the work.
    """

    def __init__(self, system: System, order: int, parts: Parts) -> None:
        self.system, self.order, self.parts = system, order, parts
        queues, moves = system.queues, system.server.moves
        self.is_global = queues[0].discipline.has_global_gate
        parts.plain |= self._plain_names()
        self.work = [self._work(i) for i in range(len(queues))]
        """By queue, the series of λ·b_k; with routes, of b_k."""
        self.switchovers = [self._switchover(k) for k in range(len(moves))]
        """By move, the series of cumulants."""
        if self.is_global:
            work = self._summed(self.work, "rho", "w")
            around = self._summed(self.switchovers, "kappa", "kappa")
            self.stations = [Station(S.One, work[1:], Discipline.GATED)]
            self.legs = [Leg(0, 0, 0, _raw(around))]
        else:
            self.stations = [self._station(i) for i in range(len(queues))]
            stages = system.server.stages
            self.legs = [
                Leg(move.source, move.target, stages[move.source], _raw(time), move.chance)
                for move, time in zip(moves, self.switchovers, strict=True)
            ]

    def before(self, index: int) -> tuple[list[Expr], list[Expr]]:
        """The work and the switchovers that go before a queue, behind a global gate."""
        return (
            self._summed(self.work[:index], "sigma", "v", index + 1),
            self._summed(self.switchovers[:index], "s", "s", index + 1),
        )

    def batch(self, index: int) -> list[Expr]:
        """The factorial moments of a queue's batches, from the first."""
        moments = factorial_moments(self.system.queues[index], self.order)
        return [self.parts.short(x, "k", index + 1, n) for n, x in enumerate(moments, start=1)]

    @cached_property
    def reach(self) -> Counter[Symbol]:
        """The variables that enter the matrix or a denominator, and at how many queues and legs.

        The solution is a polynomial in all others.
        """
        stations = self.stations
        # The matrix holds the mean numbers who join each queue through one service at each.
        in_matrix = _names(
            *(
                target.customer_rate * source.service[0] + source.route.get(index, 0)
                for source in stations
                for index, target in enumerate(stations)
            )
        )
        reach: Counter[Symbol] = Counter()
        for station in stations:
            own = _names(station.customer_rate, station.service[0], *station.route.values())
            reach.update(own & in_matrix)
        for leg in self.legs:
            reach.update(_names(leg.weight))
        below = _names(*(value.as_numer_denom()[1] for value in self._moments()))
        return reach + Counter(below - reach.keys())

    @property
    def variables(self) -> set[Symbol]:
        return self.reach.keys() | _names(*self._moments())

    def _moments(self) -> Iterable[Expr]:
        for station in self.stations:
            yield from (station.arrival_rate, *station.service, *station.batch)
            yield from station.route.values()
        for leg in self.legs:
            yield from leg.switchover

    def _plain_names(self) -> set[Symbol]:
        """The user's names that the solver works in directly, as no part would save a variable."""
        system, queues = self.system, self.system.queues
        loads = [queue.customer_rate * queue.service.mean for queue in queues]
        in_loads = _names(*loads)
        every = in_loads | _names(*(x for _, t in system.times() for x in t.moments(self.order)))
        if len(every) == 1:
            return every | self._in_chances_and_switchovers()
        plain = self._in_chances_and_switchovers()
        distinct_loads = {split(load)[1] for load in loads} - {S.One}
        if system.routed or len(in_loads) <= len(distinct_loads):
            plain |= in_loads
        if system.routed:
            plain |= _names(*(queue.service.mean for queue in queues))
        return plain

    def _in_chances_and_switchovers(self) -> set[Symbol]:
        moves = self.system.server.moves
        return _names(
            *(chance for queue in self.system.queues for _, chance in queue.route),
            *(move.chance for move in moves),
            *(move.switchover.mean for move in moves),
        )

    def _station(self, index: int) -> Station:
        queue, service = self.system.queues[index], self.work[index][1:]
        if not self.system.routed:
            return Station(S.One, service, queue.discipline)
        route = {target: self._chance(index, target, chance) for target, chance in queue.route}
        return Station(queue.arrival_rate, service, queue.discipline, route, self.batch(index))

    def _chance(self, source: int, target: int, chance: Expr) -> Expr:
        """The matrix holds a route's chance p only as m = p + λ·b, the mean number who join the
        target in one service. Where p is a name of its own, m takes its place as the variable.
        """
        queues = self.system.queues
        arriving = queues[target].customer_rate * queues[source].service.mean
        if chance not in self._replaceable or arriving.is_number:
            return chance
        return self.parts.define(chance + arriving, "m", source + 1, target + 1) - arriving

    @cached_property
    def _replaceable(self) -> set[Symbol]:
        """Names that stand for one route's chance and nothing else. A small model keeps its own."""
        values: list[Expr] = []
        self.system.converted(values.append)
        uses = Counter(name for value in values for name in value.free_symbols)
        chances = {chance for queue in self.system.queues for _, chance in queue.route}
        own = {chance for chance in chances if uses[chance] == 1}
        return own if self.order > 2 and len(own) > 1 else set()

    def _work(self, index: int) -> list[Expr]:
        queue = self.system.queues[index]
        moments = queue.service.moments(self.order)
        if self.system.routed:
            first, letter = "b", "b"
        else:
            first, letter = "rho", "w"
            if queue.batch:  # E[exp(t·its work)] = K(E[exp(tB)])
                batch = factorial_moments(queue, self.order)
                moments = series.compose([0, *batch], [0, *moments])[1:]
            moments = [queue.arrival_rate * moment for moment in moments]
        work = [S.Zero, self.parts.short(moments[0], first, index + 1)]
        for k, moment in enumerate(moments[1:], start=2):
            work.append(self.parts.short(moment, letter, index + 1, k))
        return work

    def _switchover(self, index: int) -> list[Expr]:
        cumulants = series.log([1, *self.system.server.moves[index].switchover.moments(self.order)])
        return [self.parts.short(S(x), "kappa", index + 1, k) for k, x in enumerate(cumulants)]

    def _summed(self, terms: list[list[Expr]], first: str, letter: str, *index: int) -> list[Expr]:
        """The sum of some series, with a name for each coefficient."""
        sums = [S.Zero]
        for k in range(1, self.order + 1):
            total = Add(*(term[k] for term in terms))
            if k == 1 and first != letter:
                sums.append(self.parts.total(total, first, *index))
            else:
                sums.append(self.parts.total(total, letter, *index, k))
        return sums


def factorial_moments(queue: Queue, order: int) -> list[Expr]:
    """E[K], E[K(K − 1)], … of the customers in one arrival. For single ones, the first alone."""
    if not queue.batch:
        return [S.One]
    # E[(1 + u)^K] = E[exp(K·log(1 + u))]
    logarithm = series.log([1, 1, *[0] * (order - 1)])
    return [S(x) for x in series.compose([1, *queue.batch.moments(order)], logarithm)[1:]]


def _raw(cumulants: list[Expr]) -> list[Expr]:
    return [S(moment).expand() for moment in series.exp(cumulants)[1:]]


def _names(*values: Expr) -> set[Symbol]:
    return set().union(*(value.free_symbols for value in values))
