"""The words of a System: the reverse of `building`."""

from functools import cache
from itertools import groupby

from derive.model.distributions import Discrete, Distribution
from derive.model.queue import Change, Queue
from derive.model.rules import Rule, Scheduling
from derive.model.system import System
from derive.model.values import Value, written
from derive.reading.builder import HUGE
from derive.reading.words import Words


def words(system: System) -> Words:
    """What `derive.system` takes to make this system, fit for JSON and TOML.

    The words stand alone: samples are written out, and times are in the model's unit.

    >>> import derive
    >>> pair = derive.system(queue={"count": 2, "load": 0.3, "service": "uniform(1, 2)"})
    >>> words(pair)["queue"]
    [{'count': 2, 'arrival_rate': 0.2, 'service': 'uniform(low=1, high=2)', \
'discipline': 'gated', 'switchover': 0.0}]
    """
    names = [queue.name for queue in system.queues]
    leaving, server = _server(system, names)
    spelt = cache(distribution)
    entries = []
    for index, queue in enumerate(system.queues):
        entry = _queue(queue, names)
        if leaving:
            entry["switchover"] = spelt(leaving[index])
        entries.append(entry)
    result = {
        "unit": system.unit,
        "queue": _grouped(entries, names),
        "server": server,
        "change": [_change(change, names) for change in system.changes],
    }
    return {key: value for key, value in result.items() if value}


def distribution(given: Distribution) -> str | float:
    """A constant as a number, and anything else as text."""
    words = [
        _value(part.values[0])
        if isinstance(part, Discrete) and len(part.values) == 1
        else part.text
        for part in given.parts
    ]
    return words[0] if len(words) == 1 else " + ".join(map(str, words))


def _queue(queue: Queue, names: list[str]) -> Words:
    """All but its name and its switchover. Defaults are left out."""
    entry = {
        "arrival_rate": None if queue.interarrival else queue.arrival_rate,
        "interarrival": queue.interarrival,
        "offset": queue.offset,
        "batch": queue.batch,
        "service": queue.service,
        "setup": queue.setup,
        "discipline": queue.visit,
        "scheduling": None if queue.scheduling.is_first_come else queue.scheduling,
        "buffer": queue.buffer,
        "initial": queue.initial or None,
        "cost": None if queue.cost == 1 else queue.cost,
    }
    result = _spelt(entry)
    if queue.route:
        result["route"] = {names[target]: _value(chance) for target, chance in queue.route}
    return result


def _grouped(entries: list[Words], names: list[str]) -> list[Words]:
    """Like queues under one `count`, where that gives them their names."""
    groups = []
    for entry, run in groupby(range(len(entries)), key=entries.__getitem__):
        indices = list(run)
        while indices:
            name, count = _numbering(indices, names)
            head = {"name": name, "count": count if count > 1 else None}
            groups.append({key: value for key, value in head.items() if value} | entry)
            indices = indices[count:]
    return groups


def _numbering(indices: list[int], names: list[str]) -> tuple[str | None, int]:
    """The `name` and the `count` that stand for as many of these queues as can be."""
    first = names[indices[0]]
    if first == str(indices[0] + 1):
        stem, start = "", indices[0] + 1
    elif first.endswith("1") and first[:-1] == first[:-1].strip() != "":
        stem, start = first[:-1], 1
    else:
        return first, 1
    count = 1
    while count < len(indices) and names[indices[count]] == f"{stem}{start + count}":
        count += 1
    return (stem or None, count) if count > 1 or not stem else (first, 1)


def _server(system: System, names: list[str]) -> tuple[tuple[Distribution, ...], Words]:
    """The switchover of each queue, unless [server] has them, and the words of [server]."""
    server, general, size = system.server, system.switchovers, len(names)
    result: Words = {}
    if server.is_random:
        chances = {(move.source, move.target): _value(move.chance) for move in server.moves}
        result["transitions"] = [[chances.get((i, j), 0) for j in range(size)] for i in range(size)]
    elif server.stages != tuple(range(size)):
        result["table"] = [names[queue] for queue in server.stages]

    stages = server.stages
    if general and all(
        move.switchover == general.between(stages[move.source], stages[move.target])
        for move in server.moves
    ):
        if not general.matrix:
            return general.leaving, result
        result["switchovers"] = [[distribution(time) for time in row] for row in general.matrix]
    elif server.is_random:
        times = {(move.source, move.target): distribution(move.switchover) for move in server.moves}
        result["switchovers"] = [[times.get((i, j), 0) for j in range(size)] for i in range(size)]
    else:
        result["switchovers"] = [distribution(move.switchover) for move in server.moves]
    return (), result


def _change(change: Change, names: list[str]) -> Words:
    result: Words = {"from_cycle": change.first}
    if change.last != HUGE:
        result["to_cycle"] = change.last
    if len(change.queues) < len(names):
        result["queue"] = [names[index] for index in sorted(change.queues)]
    keys = ("arrival_rate", "load", "batch", "service", "switchover", "setup", "discipline")
    values = _spelt({key: getattr(change, key) for key in keys})
    if change.arrival_factor != 1 or not values:
        values["arrival_factor"] = _value(change.arrival_factor)
    return result | values


def _spelt(entry: Words) -> Words:
    result: Words = {}
    for key, value in entry.items():
        if isinstance(value, Distribution):
            result[key] = distribution(value)
        elif isinstance(value, Rule | Scheduling):
            result[key] = str(value)
        elif isinstance(value, str | int):
            result[key] = value
        elif value is not None:
            result[key] = _value(value)
    return result


def _value(value: Value) -> str | float:
    """A fraction that no decimal equals is text, as is a name."""
    return value if isinstance(value, float) else written(value)
