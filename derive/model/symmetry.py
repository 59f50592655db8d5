"""Which queues are alike, so that their observations can be pooled.

Equal keys are not enough: of two equal queues, the one just after a busy neighbour waits longer.
Queues are alike if a rotation of the server's stages takes one to the other, and changes nothing.
"""

from dataclasses import replace

from derive.model.system import System


def representatives(system: System) -> list[int]:
    """For each queue, the first that has the same steady state."""
    stages = len(system.server.stages)
    first = list(range(len(system.queues)))
    if any(q.discipline == "globally-gated" or q.offset is not None for q in system.queues):
        return first  # the start of the round, or of time, sets one queue apart
    for shift in range(1, stages // 2 + 1):
        if stages % shift == 0 and (image := _rotation(system, shift)):
            for start in range(len(first)):
                queue = start
                while first[image[queue]] > start:
                    queue = image[queue]
                    first[queue] = start
            break
    return first


def _rotation(system: System, shift: int) -> dict[int, int] | None:
    """The queue that takes each one's place, if the system is the same `shift` stages later."""
    stages = system.server.stages
    image: dict[int, int] = {}
    for queue, later in zip(stages, stages[shift:] + stages[:shift], strict=True):
        if image.setdefault(queue, later) != later:
            return None
    for index, later in image.items():
        one, other = system.queues[index], system.queues[later]
        route = tuple(sorted((image[target], chance) for target, chance in one.route))
        if replace(one, route=route).behaviour != other.behaviour:
            return None
    moves = {(move.source, move.target): move[2:] for move in system.server.moves}
    for (source, target), move in moves.items():
        if moves.get(((source + shift) % len(stages), (target + shift) % len(stages))) != move:
            return None
    return image
