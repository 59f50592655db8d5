"""Where served customers go next, and where the server does: reading and validation."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from derive.errors import InputError
from derive.model.amounts import share
from derive.model.distributions import Distribution
from derive.model.queue import Queue
from derive.model.server import Move, Order, Server, Switchovers
from derive.model.system import position, reached
from derive.model.values import ROUNDING, Value, exact, is_number, place, shown
from derive.reading.calls import split
from derive.reading.words import Parsed, Words, is_list, listed, read

SERVER_KEYS = ("table", "transitions", "switchovers")

MOST_ROUTED = 500
"""Queues in a model with routes, transitions or a matrix of switchovers."""

MOST_ENTRIES = 20_000


def route(given: object, positions: dict[str, int]) -> tuple[tuple[int, Value], ...]:
    """From a table, or from text such as "B=0.4, C=0.1"."""
    if isinstance(given, str | Mapping) and given and len(positions) > MOST_ROUTED:
        raise InputError(f"a model with a route is limited to {MOST_ROUTED} queues")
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
            chances[target] = share(chance)
    if (total := sum(filter(is_number, chances.values()))) > 1 + ROUNDING:
        raise InputError(f"the probabilities add up to {shown(total)}, which exceeds 1")
    return tuple(sorted((j, p) for j, p in chances.items() if p != 0))


def require_exits(queues: Sequence[Queue]) -> None:
    """Refuse routes on which a customer circles for ever."""
    backward = [(target, i) for i, queue in enumerate(queues) for target, _ in queue.route]
    if not backward:
        return
    totals = [_total(chance for _, chance in queue.route) for queue in queues]
    exits = [i for i, total in enumerate(totals) if not is_number(total) or total < 1 - ROUNDING]
    if trapped := sorted(set(range(len(totals))) - reached(exits, backward)):
        names = ", ".join(shown(queues[i].name) for i in trapped[:8])
        raise InputError(f"route: customers are trapped at {names}, and can never leave")


def server(
    words: Words,
    positions: dict[str, int],
    leaving: Sequence[Distribution],
    parse: Callable[[object], Distribution],
) -> tuple[Server, Switchovers | None]:
    """The server, and the switchovers that it would have with another table.

    `leaving` holds each queue's own switchover, which the key `switchovers` overrides.
    """
    size, own = len(positions), Switchovers(tuple(leaving))
    if "transitions" in words and "table" in words:
        raise InputError("give table or transitions, not both")
    is_by_entry = "switchovers" in words and "transitions" not in words
    if is_by_entry and not any(map(is_list, read(words, "switchovers", _entries))):
        stages = _table(words, positions)
        times = read(words, "switchovers", _row(len(stages), parse))
        by_queue = dict(zip(stages, times, strict=True))
        is_by_queue = tuple(by_queue[queue] for queue in stages) == times
        general = Switchovers(tuple(by_queue[queue] for queue in range(size)))
        return Server.tour(stages, times), general if is_by_queue else None

    if words.keys() & {"transitions", "switchovers"}:
        require_few(positions)
    switchovers = replace(own, matrix=read(words, "switchovers", _matrix(size, parse), ()))
    if "transitions" in words:
        rows = read(words, "transitions", _matrix(size, share))
        return _random(rows, list(positions), switchovers), switchovers
    stages = _table(words, positions)
    return Server.tour(stages, switchovers.along(stages)), switchovers


def require_few(positions: dict[str, int]) -> None:
    if len(positions) > MOST_ROUTED:
        raise InputError(f"a model with transitions or a matrix is limited to {MOST_ROUTED} queues")


def _table(words: Words, positions: dict[str, int]) -> list[int]:
    def entries(given: object) -> list[int]:
        if isinstance(given, str):  # "A, B, A" or "A B A"
            given = given.split(",") if "," in given else given.split()
        return [position(name, positions) for name in _entries(given)]

    stages = read(words, "table", entries, list(positions.values()))
    visited = set(stages)
    for name, index in positions.items():
        if index not in visited:
            raise InputError(f"table: the server never reaches queue {shown(name)}")
    return stages


def _random(rows: Sequence[Sequence[Value]], names: list[str], switchovers: Switchovers) -> Server:
    moves = []
    for source, row in enumerate(rows):
        total = _total(row)
        if not (is_number(total) and abs(total - 1) <= ROUNDING):
            raise InputError(
                f"transitions: the row of queue {shown(names[source])} adds up to {shown(total)}, "
                'not 1 (a third can be written "1/3")'
            )
        for target, chance in enumerate(row):
            if chance != 0:
                moves.append(Move(source, target, chance, switchovers.between(source, target)))

    def never(start: int, end: int) -> InputError:
        return InputError(
            f"transitions: the server never reaches queue {shown(names[end])} "
            f"from {shown(names[start])}"
        )

    every = set(range(len(names)))
    if missed := every - reached([0], ((move.source, move.target) for move in moves)):
        raise never(0, min(missed))
    if stranded := every - reached([0], ((move.target, move.source) for move in moves)):
        raise never(min(stranded), 0)
    return Server(Order.RANDOM, tuple(range(len(names))), tuple(moves))


def _entries(given: object) -> list[object]:
    return listed(given, MOST_ENTRIES)


def _row(
    size: int, parse: Callable[[object], Parsed], item: str = "entry"
) -> Callable[[object], tuple[Parsed, ...]]:
    def entries(given: object) -> tuple[Parsed, ...]:
        row = _entries(given)
        if len(row) != size:
            raise InputError(f"expected {size} entries, not {len(row)}")
        numbered = {f"{item} {number}": entry for number, entry in enumerate(row, start=1)}
        return tuple(read(numbered, key, parse) for key in numbered)

    return entries


def _matrix(
    size: int, parse: Callable[[object], Parsed]
) -> Callable[[object], tuple[tuple[Parsed, ...], ...]]:
    def rows(given: object) -> tuple[tuple[Parsed, ...], ...]:
        if len(_entries(given)) != size:
            raise InputError(
                f"expected {size} entries: a row for each queue, in the order of the file"
            )
        return _row(size, _row(size, parse), "row")(given)

    return rows


def _total(chances: Iterable[Value]) -> Value:
    """A number wherever the names cancel."""
    chances = list(chances)
    if all(map(is_number, chances)):
        return sum(chances)
    total: Value = sum(map(exact, chances))
    total = total.cancel()
    return float(total) if total.is_number else total
