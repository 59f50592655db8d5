"""The systems that a transient passes through. A regime is the system under one set of changes."""

from typing import NamedTuple

from derive.errors import InputError
from derive.model.system import System


class Regimes(NamedTuple):
    """The `distinct` ones, and for each cycle from the first the place of its own among them."""

    distinct: list[System]
    schedule: list[int]

    @staticmethod
    def of(system: System, cycles: int) -> "Regimes":
        places: dict[tuple[bool, ...], int] = {}
        regimes = Regimes([], [])
        for cycle in range(1, cycles + 1):
            applying = tuple(change.first <= cycle <= change.last for change in system.changes)
            if applying not in places:
                places[applying] = len(regimes.distinct)
                regimes.distinct.append(system.during(cycle))
                _require_visits_to_end(regimes.distinct[-1], cycle)
            regimes.schedule.append(places[applying])
        return regimes

    @property
    def served(self) -> frozenset[int]:
        """The queues that ever hold a customer."""
        first = self.distinct[0]
        at_start = first.reached_from([k for k, queue in enumerate(first.queues) if queue.initial])
        return at_start.union(*(regime.joined for regime in self.distinct))

    def by_cycle(self) -> list[System]:
        return [self.distinct[place] for place in self.schedule]


def _require_visits_to_end(regime: System, cycle: int) -> None:
    """The total load may pass 1 for a while, but not that of a queue which holds the server."""
    for index, queue in enumerate(regime.queues):
        holds_the_server = queue.discipline.serves_new_arrivals
        if not holds_the_server or queue.has_limit or queue.buffer:
            continue
        returning = dict(queue.route).get(index, 0)
        load = float(queue.customer_rate * queue.service.mean / (1 - returning))
        if load >= 1:
            raise InputError(
                f"queue {queue.name!r} is {queue.discipline} and has a load of {load:.10g} in "
                f"cycle {cycle}, so a visit may never end"
            )
