"""Which queues are alike, so that one can stand for the others, or their observations be pooled.

Equal keys are not enough: of two equal queues, the one just after a busy neighbour waits longer.
Queues are alike if a rotation of the server's stages takes one to the other, and changes nothing.
"""

from dataclasses import replace

from derive.model.features import Feature
from derive.model.system import System


def representatives(system: System) -> list[int]:
    """For each queue, the first that has the same steady state."""
    first = list(range(len(system.queues)))
    if image := _shortest_rotation(system):
        for start in range(len(first)):
            queue = start
            while first[image[queue]] > start:
                queue = image[queue]
                first[queue] = start
    return first


def period(system: System) -> int:
    """A number p such that queue k is like queue k mod p, so that only p queues need computing.

    Times along routes, and the approximation for renewal arrivals, are found queue by queue.
    """
    size = len(system.queues)
    if system.server.stages != tuple(range(size)) or system.server.is_random:
        return size
    if system.routed or Feature.RENEWAL in system.features:
        return size
    image = _shortest_rotation(system)
    return image[0] if image else size


def in_file_order(system: System) -> System:
    """A cyclic system, with its server visiting the queues in the order of their positions."""
    in_turn = replace(system.server, stages=tuple(range(len(system.queues))))
    return replace(system, server=in_turn)


def _shortest_rotation(system: System) -> dict[int, int] | None:
    if Feature.GLOBAL_GATE in system.features or Feature.OFFSET in system.features:
        return None  # the start of the tour, or of time, sets one queue apart
    stages = len(system.server.stages)
    shifts = (shift for shift in range(1, stages // 2 + 1) if stages % shift == 0)
    return next(filter(None, (_rotation(system, shift) for shift in shifts)), None)


def _rotation(system: System, shift: int) -> dict[int, int] | None:
    """The queue that takes each one's place, if the system is the same `shift` stages later."""
    stages, queues = system.server.stages, system.queues
    image: dict[int, int] = {}
    for queue, later in zip(stages, stages[shift:] + stages[:shift], strict=True):
        if image.setdefault(queue, later) != later:
            return None
        if not (system.routed or queues[queue].behaviour == queues[later].behaviour):
            return None
    for index, later in image.items() if system.routed else ():
        route = tuple(sorted((image[target], chance) for target, chance in queues[index].route))
        if replace(queues[index], route=route).behaviour != queues[later].behaviour:
            return None
    moves = {(move.source, move.target): move[2:] for move in system.server.moves}
    for (source, target), move in moves.items():
        if moves.get(((source + shift) % len(stages), (target + shift) % len(stages))) != move:
            return None
    return image
