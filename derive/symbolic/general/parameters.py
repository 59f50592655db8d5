"""A System as the stations and legs of the equation builder, in as few variables as will do."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sympy import Add, Expr, S

from derive.algebra import series
from derive.model.system import System
from derive.symbolic.equations import Leg, Station
from derive.symbolic.general.parts import Parts, split


class Parameters:
    """Without routes, a queue is fed to the builder with rate 1 and the service moments λ·b_k.

    Its factorial moments are then the moments of the time since its gate closed, and only the
    loads enter the matrix. A globally gated system is one gated queue that has all the work.
    """

    def __init__(self, system: System, order: int, parts: Parts) -> None:
        self.system, self.order, self.parts = system, order, parts
        queues, moves = system.queues, system.server.moves
        self.is_global = queues[0].discipline == "globally-gated"
        loads = [queue.arrival_rate * queue.service.mean for queue in queues]
        shapes = {split(load)[1] for load in loads} - {S.One}
        names = _symbols(loads)
        if system.routed or len(names) <= len(shapes):
            parts.plain |= names | _symbols([q.service.mean for q in queues if system.routed])
        parts.plain |= _symbols([p for queue in queues for _, p in queue.route])
        parts.plain |= _symbols([x for move in moves for x in (move.chance, move.switchover.mean)])
        every = names | _symbols([x for _, time in system.times() for x in time.moments(order)])
        parts.plain |= every if len(every) == 1 else set()

        self.work = [self._work(i) for i in range(len(queues))]
        """By queue, the series of λ·b_k; with routes, of b_k."""
        self.switchovers = [self._switchover(k) for k in range(len(moves))]
        """By move, the series of cumulants."""
        if self.is_global:
            work, around = self.before(len(queues), "rho", "w", "kappa")
            self.stations = [Station(S.One, work[1:], "gated")]
            self.legs = [Leg(0, 0, 0, _raw(around))]
            return
        self.stations = [
            Station(q.arrival_rate if system.routed else S.One, w[1:], q.discipline, dict(q.route))
            for q, w in zip(queues, self.work, strict=True)
        ]
        self.legs = [
            Leg(
                move.source, move.target, system.server.stages[move.source], _raw(time), move.chance
            )
            for move, time in zip(moves, self.switchovers, strict=True)
        ]

    def before(self, count: int, load: str, work: str, time: str, *index: int) -> list[list[Expr]]:
        """The work and the switchovers of the first few queues, each sum under a name."""
        total, orders = self.parts.total, range(2, self.order + 1)
        works, times = (
            [Add(*(one[k] for one in several[:count])) for k in range(self.order + 1)]
            for several in (self.work, self.switchovers)
        )
        return [
            [
                S.Zero,
                total(works[1], load, *index),
                *(total(works[k], work, *index, k) for k in orders),
            ],
            [S.Zero, *(total(times[k], time, *index, k) for k in (1, *orders))],
        ]

    @property
    def reach(self) -> Counter[Any]:
        """The variables that enter the matrix or a denominator, and at how many queues and legs.

        The solution is a polynomial in all others.
        """
        groups = [
            *([s.arrival_rate, s.service[0], *s.route.values()] for s in self.stations),
            *([leg.weight] for leg in self.legs),
        ]
        reach = Counter(symbol for group in groups for symbol in _symbols(group))
        below = _symbols([value.as_numer_denom()[1] for value in self._higher])
        return reach + Counter(below - reach.keys())

    @property
    def variables(self) -> set[Any]:
        return self.reach.keys() | _symbols(self._higher)

    @property
    def _higher(self) -> list[Expr]:
        return [
            *(x for s in self.stations for x in s.service),
            *(x for leg in self.legs for x in leg.switchover),
        ]

    def _work(self, index: int) -> list[Expr]:
        queue, routed = self.system.queues[index], self.system.routed
        rate, letter = (1, "b") if routed else (queue.arrival_rate, "w")
        mean, *higher = (rate * moment for moment in queue.service.moments(self.order))
        load = self.parts.short(mean, "b" if routed else "rho", index + 1)
        return [
            S.Zero,
            load,
            *(self.parts.short(x, letter, index + 1, k) for k, x in enumerate(higher, 2)),
        ]

    def _switchover(self, index: int) -> list[Expr]:
        cumulants = series.log([1, *self.system.server.moves[index].switchover.moments(self.order)])
        return [self.parts.short(S(x), "kappa", index + 1, k) for k, x in enumerate(cumulants)]


def _raw(cumulants: list[Expr]) -> list[Expr]:
    return [S(moment).expand() for moment in series.exp(cumulants)[1:]]


def _symbols(values: Sequence[Expr]) -> set[Any]:
    return set().union(*(value.free_symbols for value in values))
