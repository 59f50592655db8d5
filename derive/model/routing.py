"""Where served customers go next, and where the server does: reading and validation."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from derive.errors import InputError
from derive.model.distributions import Distribution
from derive.model.system import Move, Queue, Server, position
from derive.model.values import ROUNDING, Value, amount, exact, is_number, place, shown, split
from derive.model.words import listed, read, table

MOST_ROUTED = 500
"""Queues in a model with routes or transitions."""

MOST_ENTRIES = 20_000


def route(given: object, positions: dict[str, int]) -> tuple[tuple[int, Value], ...]:
    """From a table, or from text such as "B=0.4, C=0.1"."""
    if isinstance(given, str):
        parts = (part.rpartition("=") for part in split(given.strip().strip("{}")))
        pairs = [(name.strip().strip("\"'"), chance) for name, _, chance in parts]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    if not isinstance(given, str | Mapping) or any(name == "" for name, _ in pairs):
        raise InputError(f"expected chances by queue, such as {{ B = 0.4 }}, not {shown(given)}")
    chances = {}
    for name, chance in pairs:
        if (target := position(name, positions)) in chances:
            raise InputError(f"{shown(name)} is given twice")
        with place(shown(name)):
            chances[target] = amount(chance)
    if (total := sum(filter(is_number, chances.values()))) > 1 + ROUNDING:
        raise InputError(f"the probabilities add up to {shown(total)}, which exceeds 1")
    return tuple(sorted((j, p) for j, p in chances.items() if p != 0))


def require_few_routes(queues: Sequence[Queue]) -> None:
    if len(queues) > MOST_ROUTED and (
        queues[-1].route or any(q.route for q in queues[:MOST_ROUTED])
    ):
        raise InputError(f"a model with a route is limited to {MOST_ROUTED} queues")


def require_exits(queues: Sequence[Queue]) -> None:
    """Refuse routes on which a customer circles for ever."""
    links = [(j, i) for i, queue in enumerate(queues) for j, _ in queue.route]
    totals = [_total(p for _, p in queue.route) for queue in queues] if links else []
    exits = [i for i, total in enumerate(totals) if not is_number(total) or total < 1 - ROUNDING]
    if trapped := sorted(set(range(len(totals))) - _reached(exits, links)):
        names = ", ".join(shown(queues[i].name) for i in trapped[:8])
        raise InputError(f"route: customers are trapped at {names}, and can never leave")


def server(
    given: object,
    positions: dict[str, int],
    leaving: Sequence[Distribution],
    parse: Callable[[Any], Distribution],
) -> Server:
    """`leaving` holds each queue's own switchover, which `switchovers` overrides."""
    words, names = table(given, ("table", "transitions", "switchovers")), list(positions)
    if "transitions" in words:
        if "table" in words:
            raise InputError("give table or transitions, not both")
        return _random(words, names, leaving, parse)

    def entries(row: object) -> list[int]:
        return [position(name, positions) for name in listed(row, MOST_ENTRIES)]

    stages = read(words, "table", entries, list(range(len(names))))
    for missed in sorted(set(positions.values()) - set(stages)):
        raise InputError(f"table: the server never reaches queue {shown(names[missed])}")
    size = len(stages)
    times = read(words, "switchovers", _row(size, parse), [leaving[queue] for queue in stages])
    moves = (Move(s, (s + 1) % size, 1.0, time) for s, time in enumerate(times))
    return Server("cyclic" if size == len(names) else "table", tuple(stages), tuple(moves))


def _random(
    words: dict[str, Any], names: list[str], leaving: Sequence[Distribution], parse: Any
) -> Server:
    size = len(names)
    if size > MOST_ROUTED:
        raise InputError(f"a model with transitions is limited to {MOST_ROUTED} queues")
    rows = read(words, "transitions", _row(size, _row(size, amount)))
    times = read(words, "switchovers", _row(size, _row(size, parse)), [[t] * size for t in leaving])
    moves = []
    for i, row in enumerate(rows):
        if not (is_number(total := _total(row)) and abs(total - 1) <= ROUNDING):
            raise InputError(
                f"transitions: the row of queue {shown(names[i])} adds up to {shown(total)}, "
                'not 1 (a third can be written "1/3")'
            )
        moves += [Move(i, j, p, times[i][j]) for j, p in enumerate(row) if p != 0]
    links = [(move.source, move.target) for move in moves]
    for back in (False, True):
        for other in sorted(
            set(range(size)) - _reached([0], (x[::-1] if back else x for x in links))
        ):
            start, end = (names[other], names[0]) if back else (names[0], names[other])
            raise InputError(
                f"transitions: the server never reaches queue {shown(end)} from {shown(start)}"
            )
    return Server("random", tuple(range(size)), tuple(moves))


def _row(size: int, parse: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    def entries(given: object) -> list[Any]:
        if len(row := listed(given, MOST_ENTRIES)) != size:
            raise InputError(f"expected {size} entries, not {len(row)}")
        return [read({f"entry {k}": x}, f"entry {k}", parse) for k, x in enumerate(row, start=1)]

    return entries


def _total(chances: Iterable[Value]) -> Value:
    """A number wherever the names cancel."""
    if all(map(is_number, chances := list(chances))):
        return sum(chances)
    total: Value = sum(map(exact, chances))
    return float(total) if (total := total.cancel()).is_number else total


def _reached(starts: list[int], links: Iterable[tuple[int, int]]) -> set[int]:
    onward: dict[int, list[int]] = {}
    for source, target in links:
        onward.setdefault(source, []).append(target)
    seen, fresh = set(starts), set(starts)
    while fresh := {target for source in fresh for target in onward.get(source, ())} - seen:
        seen |= fresh
    return seen
