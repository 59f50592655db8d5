"""Which method covers a system, and the reason where none does."""

from dataclasses import replace

from derive.errors import InputError
from derive.model.distributions import Moments
from derive.model.system import BY_SIZE, System

SIMULATE = "`derive simulate` estimates"

MOST_LINEAR = 500
"""Queues, and half the table entries, for the equations of `polls.py`."""

MOST_RANDOM = 80
"""Queues in random order: 6400 dense unknowns, in 700 MB."""


def features(system: System) -> list[str]:
    """What keeps the walk from giving transforms."""
    present = {
        "customer routes": system.routed,
        "a server in random order": system.server.order == "random",
        "renewal arrivals": any(queue.interarrival for queue in system.queues),
        "limited(k) service": any(queue.limit for queue in system.queues),
    }
    return [name for name, found in present.items() if found]


def linear_obstacle(system: System) -> str | None:
    """What keeps the second-moment equations from giving the mean waits."""
    queues, random = system.queues, system.server.order == "random"
    for queue in queues:
        if queue.limit:
            return (
                f"queue {queue.name!r} is {queue.rule}, and a limited queue has a formula only if "
                "all queues are identical, limited(k=1), Poisson and served in turn"
            )
        if queue.discipline == "globally-gated":
            others = " or ".join(features(system)) or "the joint moments at polls"
            return (
                f"no method here joins globally gated service (queue {queue.name!r}) with {others}"
            )
        if system.routed and (queue.interarrival or queue.scheduling in BY_SIZE):
            what = "renewal arrivals" if queue.interarrival else queue.scheduling
            return f"no method here joins customer routes with {what} (queue {queue.name!r})"
    if len(queues) > (limit := MOST_RANDOM if random else MOST_LINEAR):
        return f"{len(queues)} queues are past the limit of {limit} for this kind of model"
    if len(system.server.stages) > 2 * MOST_LINEAR:
        return f"the table is past the limit of {2 * MOST_LINEAR} entries for this kind of model"
    return None


def known_moments(system: System, wanted: int, least: int = 2) -> tuple[int, str | None]:
    """How many moments of every time are known, and the place of a time that has no transform."""
    partial = [(len(d.known), where) for where, d in system.times() if isinstance(d, Moments)]
    count, where = min(partial, key=lambda pair: pair[0], default=(wanted, None))
    if count < least:
        raise InputError(f"a mean wait needs two moments of {where}, and only one is given")
    return min(count, wanted), where


def period(system: System) -> int:
    """The shortest rotation that leaves the system as it is. Only that many queues differ."""
    size = len(system.queues)
    if features(system) not in ([], ["limited(k) service"]) or system.server.stages != (
        *range(size),
    ):
        return size
    if any(queue.discipline == "globally-gated" for queue in system.queues):
        return size
    kinds = [
        (q.arrival_rate, q.service, q.discipline, q.limit, q.scheduling, move.switchover)
        for q, move in zip(system.queues, system.server.moves, strict=True)
    ]
    return next(p for p in range(1, size + 1) if size % p == 0 and kinds[p:] == kinds[: size - p])


def exhaustive_twin(system: System) -> System | None:
    """For a symmetric 1-limited system, the same with exhaustive service."""
    first = system.queues[0]
    if first.limit != 1 or first.scheduling == "SJF" or first.interarrival or system.routed:
        return None
    if system.server.order != "cyclic":
        return None
    queues = (
        replace(q, discipline="exhaustive", limit=0, scheduling="FCFS") for q in system.queues
    )
    in_turn = replace(system.server, stages=tuple(range(len(system.queues))))
    return System(tuple(queues), in_turn) if period(replace(system, server=in_turn)) == 1 else None
