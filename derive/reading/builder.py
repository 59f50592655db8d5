"""From the words of a model to a System. TOML, CSV, JSON and Python all come through here."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from derive.errors import InputError, choice
from derive.model import units
from derive.model.amounts import amount, share, whole
from derive.model.distributions import ZERO, Distribution, Gamma, names_in
from derive.model.queue import Change, Queue, rate_for_load, unless_constant
from derive.model.rules import Discipline, Rule, Scheduling
from derive.model.system import System, position, renamed
from derive.model.values import Value, is_number, place, shown
from derive.reading import changeovers, routing
from derive.reading.parser import Parser, with_spread
from derive.reading.words import Words, first_and_more, is_list, listed, read, spelling, table
from derive.results.notes import Notes

MOST_QUEUES = 20_000
MOST_CHANGES = 1000
HUGE = 10**9

ARRIVALS = ("arrival_rate", "interarrival", "load")
TIMES = ("service", "switchover", "setup")
_SPREADS = ("scv", "cv", "sd")
_PARTS = {time: tuple(f"{time}_{part}" for part in ("mean", *_SPREADS)) for time in TIMES}

_RIVALS: list[Sequence[Sequence[str]]] = [
    [[key] for key in ARRIVALS],
    *([[time], list(parts)] for time, parts in _PARTS.items()),
    *([[key] for key in parts[1:]] for parts in _PARTS.values()),
]
"""Several ways to say one thing. A queue that uses one way inherits none of the others."""

SHARED_KEYS = (
    *ARRIVALS,
    *TIMES,
    *("discipline", "scheduling", "batch", "buffer", "offset", "route", "initial", "cost"),
    *(key for parts in _PARTS.values() for key in parts),
)
QUEUE_KEYS = ("name", "count", *SHARED_KEYS)
_TOP_KEYS = ("queue", "server", "change", "unit", *routing.SERVER_KEYS, *SHARED_KEYS)
_CHANGE_KEYS = (
    *("from_cycle", "to_cycle", "queue", "arrival_factor", "arrival_rate", "load"),
    *("batch", "service", "switchover", "setup", "discipline"),
)
_AT_THE_TOP = "at the top of the model, above the first [[queue]] and [server]"
_OUTSIDE_A_QUEUE = {"unit": _AT_THE_TOP} | dict.fromkeys(
    routing.SERVER_KEYS, "under a line [server]"
)
_UNLIMITED = ("inf", "infinite", "unlimited", "none", "∞")


class _Group(NamedTuple):
    """Identical queues: their names, and their keys with the defaults filled in."""

    names: list[str]
    words: Words


def system(**words: object) -> System:
    """A polling system from the words of a model file.

    Input that is malformed or impossible raises InputError, with its place.

    Args:
        words: the keys of docs/model-file.md. A table is a dict, and [[queue]] a list of them. A
            list or an array in place of a distribution is a sample. A sample file is looked for in
            the working directory.

    >>> ring = system(
    ...     discipline="gated",
    ...     switchover=0.5,
    ...     queue=[{"count": 5, "arrival_rate": 0.1, "service": "exponential(mean=1)"}],
    ... )
    >>> ring
    <System: 5 queues, cyclic order>
    """
    return build(words, Path(), Notes())


def build(words: object, folder: Path, notes: Notes) -> System:
    """As `system`, with sample files in `folder`, and the `notes` that reading a file has made."""
    top = table(words, _TOP_KEYS, dict.fromkeys(("name", "count"), "in a [[queue]]"))
    if "queue" not in top:
        raise InputError("the model has no queue; give each one a [[queue]] table")
    parser = Parser(read(top, "unit", _unit, None), folder, notes)
    defaults = {key: top[key] for key in SHARED_KEYS if key in top}
    groups = list(_groups(read(top, "queue", partial(_tables, limit=MOST_QUEUES)), defaults))
    positions = _positions(groups)

    queues: list[Queue] = []
    leaving: list[Distribution] = []
    names: dict[str, str] = {}
    for group in groups:
        where = f"queue {shown(group.names[0])}"
        with place(where):
            queue = _queue(group, positions, parser)
            switchover = _time(group.words, "switchover", parser) or ZERO
        queues += [queue, *(renamed(queue, name) for name in group.names[1:])]
        leaving += [switchover] * len(group.names)
        for key, name in _names(queue, switchover, group.words):
            names.setdefault(name, f"{where}: {key}")
    routing.require_exits(queues)
    _require_arrivals(groups, queues)
    if "offset" in defaults and not any(queue.interarrival for queue in queues):
        raise InputError("offset: no queue has an interarrival stream that it could belong to")

    with place("[server]"):
        server_words = _server_words(top)
        if changeovers.is_file(file := server_words.get("switchovers")):
            routing.require_few(positions)
            with place("switchovers"):
                server_words["switchovers"] = changeovers.matrix(file, positions, parser)
        server, switchovers = routing.server(server_words, positions, leaving, parser.distribution)
    if server_words:
        pairs = switchovers.matrix if switchovers else ()
        names = dict.fromkeys(names_in((server.moves, pairs)), "[server]") | names

    changes = []
    for number, entry in enumerate(read(top, "change", _tables, []), start=1):
        with place(f"[[change]] {number}"):
            changes.append(_change(entry, queues, positions, parser))

    for note in _assumptions(groups, defaults, server_words):
        notes.add(note)
    result = System(
        tuple(queues),
        server,
        tuple(changes),
        tuple(notes.lines()),
        tuple(sorted(names.items())),
        parser.unit,
        switchovers,
    )
    _require_changes_fit(result)
    return result


def _unit(given: object) -> str:
    return units.named(str(given)) or choice(given, units.SECONDS, "it")


def _tables(given: object, limit: int = MOST_CHANGES) -> list[object]:
    return [given] if isinstance(given, Mapping) else listed(given, limit)


def _server_words(top: Words) -> Words:
    """The keys of [server], which may also stand at the top."""
    given = top.get("server", {})
    if isinstance(given, list) and len(given) == 1:  # written [[server]]
        given = given[0]
    words = table(given, routing.SERVER_KEYS, dict.fromkeys(("unit", *SHARED_KEYS), _AT_THE_TOP))
    for key in top.keys() & routing.SERVER_KEYS:
        if key in words:
            raise InputError(f"{key} is given twice: here and at the top of the model")
        words[key] = top[key]
    return words


def _groups(entries: list[object], defaults: Words) -> Iterator[_Group]:
    total = 0
    for given in entries:
        label = given.get("name", str(total + 1)) if isinstance(given, Mapping) else total + 1
        with place(f"queue {shown(label)}"):
            own = table(given, QUEUE_KEYS, _OUTSIDE_A_QUEUE)
            count = read(own, "count", lambda n: whole(n, 1, MOST_QUEUES), 1)
            if total + count > MOST_QUEUES:
                raise InputError(f"the model is past the limit of {MOST_QUEUES} queues")
            words = _with_defaults(own, defaults)
            name = read(own, "name", _name, None)
        if name is None:
            names = [str(total + k + 1) for k in range(count)]
        elif count == 1:
            names = [name]
        else:
            names = [f"{name}{k + 1}" for k in range(count)]
        yield _Group(names, words)
        total += count


def _with_defaults(own: Words, defaults: Words) -> Words:
    words = defaults | own
    for ways in _RIVALS:
        used = [way for way in ways if not words.keys().isdisjoint(way)]
        if len(used) < 2:
            continue
        chosen = [way for way in used if not own.keys().isdisjoint(way)] or used
        if len(chosen) > 1:
            first, second = (" with ".join(k for k in way if k in words) for way in chosen[:2])
            raise InputError(f"give {first} or {second}, not both")
        overridden = {key for way in used if way not in chosen for key in way}
        words = {key: value for key, value in words.items() if key not in overridden}
    if "interarrival" not in words and "offset" not in own:
        words.pop("offset", None)
    return words


def _name(given: object) -> str:
    text = given.strip() if isinstance(given, str) else shown(given)
    if type(given) not in (str, int) or not 1 <= len(text) <= 200:
        raise InputError(f"expected text of 1 to 200 characters, not {shown(given)}")
    return text


def _positions(groups: Sequence[_Group]) -> dict[str, int]:
    names = [name for group in groups for name in group.names]
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"queue {shown(name)}: name: it is a duplicate, used {uses} times")
    return {name: index for index, name in enumerate(names)}


def _queue(group: _Group, positions: dict[str, int], parser: Parser) -> Queue:
    """The first of the group."""
    words = group.words
    rule = read(words, "discipline", parser.discipline, Rule(Discipline.GATED))
    batch = unless_constant(read(words, "batch", parser.batch, None), 1)
    gaps = read(words, "interarrival", parser.distribution, None)
    offset = read(words, "offset", parser.time, None)
    rate = read(words, "arrival_rate", parser.rate, 0.0)
    service = _time(words, "service", parser)
    if service is None:
        raise InputError("service is missing")

    if gaps:
        if gaps.mean == 0:
            raise InputError("interarrival: the mean must be positive")
        rate = 1 / gaps.mean
    elif offset is not None:
        raise InputError("offset: it is the time of the first arrival of an interarrival stream")
    elif "load" in words:
        rate = rate_for_load(read(words, "load", share), service, batch)
    is_poisson = isinstance(gaps, Gamma) and gaps.scv == 1 and offset is None

    queue = Queue(
        name=group.names[0],
        arrival_rate=rate,
        interarrival=None if is_poisson else gaps,
        offset=offset,
        batch=batch,
        service=service,
        setup=unless_constant(_time(words, "setup", parser), 0),
        **rule._asdict(),
        scheduling=read(
            words, "scheduling", lambda s: choice(s, Scheduling, "it"), Scheduling.FCFS
        ),
        buffer=read(words, "buffer", _buffer, None),
        route=read(words, "route", partial(routing.route, positions=positions), ()),
        initial=read(words, "initial", lambda n: whole(n, 0, HUGE), 0),
        cost=read(words, "cost", _cost, 1.0),
    )
    if queue.buffer and queue.initial > queue.buffer:
        raise InputError(f"initial: {queue.initial} do not fit in a buffer of {queue.buffer}")
    queue.require_fit()
    return queue


def _time(words: Words, key: str, parser: Parser) -> Distribution | None:
    """From one key, or as a gamma from a pair such as service_mean and service_scv."""
    if words.keys().isdisjoint(_PARTS[key]):
        return read(words, key, parser.distribution, None)
    mean: Value = read(words, f"{key}_mean", parser.time)
    spread = next((part for part in _SPREADS if f"{key}_{part}" in words), "scv")

    def gamma(given: object) -> Distribution:
        size = parser.time(given) if spread == "sd" else share(given)
        return parser.gamma(mean, with_spread(mean, spread, size))

    return read(words, f"{key}_{spread}", gamma)


def _buffer(given: object) -> int | None:
    return None if spelling(given) in _UNLIMITED else whole(given, 1, HUGE)


def _cost(given: object) -> Value:
    cost = amount(given)
    if not is_number(cost):
        raise InputError(f"expected a number, not {shown(given)}")
    return cost


def _names(queue: Queue, switchover: Distribution, words: Words) -> Iterator[tuple[str, str]]:
    """Each name that stands for a number, after the key that holds it."""
    values = [
        ("switchover", switchover),
        ("interarrival", queue.interarrival),
        ("service", queue.service),
        ("batch", queue.batch),
        ("load" if "load" in words else "arrival_rate", queue.arrival_rate),
        ("offset", queue.offset),
        ("setup", queue.setup),
        ("discipline", queue.visit),
        ("route", queue.route),
    ]
    for key, value in values:
        for name in names_in(value):
            yield key, name


def _require_arrivals(groups: Iterable[_Group], queues: Sequence[Queue]) -> None:
    fed = {queues[target].name for queue in queues for target, _ in queue.route}
    for group in groups:
        if group.words.keys().isdisjoint(ARRIVALS) and (idle := set(group.names) - fed):
            raise InputError(
                f"queue {shown(min(idle))}: arrival_rate is missing, and no route leads here; "
                "write 0 for a queue with no arrivals"
            )


def _change(
    given: object, queues: Sequence[Queue], positions: dict[str, int], parser: Parser
) -> Change:
    words = table(given, _CHANGE_KEYS, _OUTSIDE_A_QUEUE)
    if words.keys() >= {"arrival_rate", "load"}:
        raise InputError("give arrival_rate or load, not both")
    if words.keys().isdisjoint(_CHANGE_KEYS[3:]):
        raise InputError(f"it changes nothing; give one of {', '.join(_CHANGE_KEYS[3:])}")

    def chosen(given: object) -> frozenset[int]:
        names = listed(given, MOST_QUEUES) if is_list(given) else [given]
        return frozenset(position(name, positions) for name in names)

    first = read(words, "from_cycle", partial(_cycle, first=1), 1)
    change = Change(
        first=first,
        last=read(words, "to_cycle", partial(_cycle, first=first), HUGE),
        queues=read(words, "queue", chosen, frozenset(positions.values())),
        arrival_factor=read(words, "arrival_factor", share, 1.0),
        arrival_rate=read(words, "arrival_rate", parser.rate, None),
        load=read(words, "load", share, None),
        batch=read(words, "batch", parser.batch, None),
        service=read(words, "service", parser.distribution, None),
        switchover=read(words, "switchover", parser.distribution, None),
        setup=read(words, "setup", parser.distribution, None),
        discipline=read(words, "discipline", parser.discipline, None),
    )
    for key in _CHANGE_KEYS[3:]:
        for name in names_in(getattr(change, key)):
            raise InputError(f"{key}: {name!r} is a name, and a change takes numbers")
    if change.discipline:
        rules = {change.discipline.discipline, *(queues[i].discipline for i in change.queues)}
        if any(rule.has_global_gate for rule in rules):
            raise InputError("discipline: a change cannot lead to or from globally-gated")
    return change


def _cycle(given: object, first: int) -> int:
    try:
        return whole(given, first, HUGE)
    except InputError as error:
        is_time = isinstance(given, str) and any(map(units.named, re.findall(r"[^\W\d]+", given)))
        if is_time:
            raise InputError(
                f"it counts cycles, not time, so it cannot be {shown(given)}"
            ) from error
        raise


def _require_changes_fit(system: System) -> None:
    """Changes may overlap, so each cycle is tried in which one starts or ends."""
    changes = system.changes
    has_windows = any(queue.window for queue in system.queues)
    if not any(c.discipline or c.load or (c.service and has_windows) for c in changes):
        return
    for cycle in sorted({cycle for c in changes for cycle in (c.first, c.last + 1)}):
        with place(f"[[change]]: in cycle {cycle}"):
            for queue in system.during(cycle).queues:
                with place(f"queue {shown(queue.name)}"):
                    queue.require_fit()


def _assumptions(groups: Sequence[_Group], defaults: Words, server: Words) -> Iterator[str]:
    """What was left out and matters, so that no default is silent."""

    def lacking(*keys: str) -> list[str]:
        return [name for names, words in groups if words.keys().isdisjoint(keys) for name in names]

    if names := lacking("discipline"):
        yield f"No discipline is given for queue {first_and_more(names)}: taken as gated."
    if "switchovers" not in server and (names := lacking("switchover", "switchover_mean")):
        yield f"No switchover is given for queue {first_and_more(names)}: taken as 0."
    sharing = sum(len(names) for names, words in groups if "load" in words)
    if "load" in defaults and sharing > 1:
        yield "The load at the top of the model is that of each queue, not their total."
