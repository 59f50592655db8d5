"""Queues that are alike, so that one of them stands for all."""

from dataclasses import replace

from derive.model.features import Feature
from derive.model.system import System

_TELL_QUEUES_APART = (Feature.GLOBAL_GATE, Feature.ROUTES, Feature.RENEWAL)
"""With these, a queue's place in the cycle may matter even among equals."""


def period(system: System) -> int:
    """The shortest rotation that leaves the system as it is. Only that many queues differ."""
    size = len(system.queues)
    if system.server.order != "cyclic" or system.server.stages != tuple(range(size)):
        return size
    if any(feature in system.features for feature in _TELL_QUEUES_APART):
        return size
    kinds = [
        (queue.behaviour, move.switchover)
        for queue, move in zip(system.queues, system.server.moves, strict=True)
    ]
    shifts = (shift for shift in range(1, size + 1) if size % shift == 0)
    return next(shift for shift in shifts if kinds[shift:] == kinds[: size - shift])


def in_file_order(system: System) -> System:
    """A cyclic system, with its server visiting the queues in the order of their positions."""
    in_turn = replace(system.server, stages=tuple(range(len(system.queues))))
    return replace(system, server=in_turn)
