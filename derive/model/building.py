"""From the words of a model to a System. TOML, CSV and Python all come through here."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any

from derive.errors import InputError, choice
from derive.model import routing
from derive.model.distributions import ZERO, Distribution, Gamma
from derive.model.families import FAMILIES, distribution
from derive.model.system import SCHEDULING, Change, Queue, System, position
from derive.model.values import amount, call, is_number, place, shown, whole
from derive.model.words import listed, read, spelling, table

MOST_QUEUES = 20_000
MOST_CHANGES = 1000
HUGE = 10**9
DISCIPLINES = ("gated", "exhaustive", "globally-gated", "limited(k)")

_PARTS = ("mean", "scv")
_RIVALS = (
    (("arrival_rate",), ("interarrival",)),
    (("service",), ("service_mean", "service_scv")),
    (("switchover",), ("switchover_mean", "switchover_scv")),
)
"""Two ways to say one thing. A queue that uses one does not inherit the other."""

SHARED_KEYS = (
    *(key for ways in _RIVALS for way in ways for key in way),
    *("discipline", "scheduling", "route", "initial", "offset"),
)
QUEUE_KEYS = ("name", "count", *SHARED_KEYS)
_CHANGE_KEYS = (
    *("from_cycle", "to_cycle", "queue"),
    *("arrival_factor", "arrival_rate", "service", "switchover"),
)


def system(**words: Any) -> System:
    """A polling system from the words of a model file: a table is a dict, and [[queue]] a list.

    Input that is malformed or impossible raises InputError, with its place.

    >>> ring = system(
    ...     discipline="gated",
    ...     switchover=0.5,
    ...     queue=[{"count": 5, "arrival_rate": 0.1, "service": "exponential(mean=1)"}],
    ... )
    >>> ring
    <System: 5 queues, cyclic order>
    """
    top = table(words, ("queue", "server", "change", *SHARED_KEYS))
    if "queue" not in top:
        raise InputError("the model has no queue; give each one a [[queue]] table")
    defaults = {key: top[key] for key in SHARED_KEYS if key in top}
    groups = list(_groups(read(top, "queue", partial(_tables, limit=MOST_QUEUES)), defaults))
    labels = [name for names, _ in groups for name in names]
    for name, uses in Counter(labels).items():
        if uses > 1:
            raise InputError(f"queue {shown(name)}: name: it is a duplicate, used {uses} times")
    positions = {name: index for index, name in enumerate(labels)}

    parse, queues, switchovers = _remembering(distribution), list[Queue](), list[Distribution]()
    names: dict[str, str] = {}
    for group, entry in groups:
        with place(where := f"queue {shown(group[0])}"):
            fields = _queue(entry, positions, parse)
            switchover = _time(entry, "switchover", parse, ZERO)
        queues += [Queue(name, **fields) for name in group]
        switchovers += [switchover] * len(group)
        routing.require_few_routes(queues)
        for key, value in [("switchover", switchover), *fields.items()]:
            for name in _names(value):
                names.setdefault(name, f"{where}: {key}")
    routing.require_exits(queues)
    fed = {queues[target].name for queue in queues for target, _ in queue.route}
    for group, entry in groups:
        if not entry.keys() & {"arrival_rate", "interarrival"} and (idle := set(group) - fed):
            raise InputError(
                f"queue {shown(min(idle))}: arrival_rate is missing, and no route leads here; "
                "write 0 for a queue with no arrivals"
            )

    with place("[server]"):
        server = routing.server(top.get("server", {}), positions, switchovers, parse)
    if "server" in top:
        names = dict.fromkeys(_names(server.moves), "[server]") | names
    changes = []
    for number, entry in enumerate(read(top, "change", _tables, []), start=1):
        with place(f"[[change]] {number}"):
            changes.append(_change(table(entry, _CHANGE_KEYS), positions))
    notes = tuple(_assumptions(groups, top.get("server", {})))
    return System(tuple(queues), server, tuple(changes), notes, tuple(sorted(names.items())))


def discipline(given: object) -> tuple[str, int]:
    """The rule and, for limited(k), its k."""
    if isinstance(given, str) and (parts := call(given)) and parts[0].lower() == "limited":
        if len(arguments := [*parts[1], *parts[2].values()]) == 1 and parts[2].keys() <= {"k"}:
            return "limited", read({"k": arguments[0]}, "k", lambda k: whole(k, 1, HUGE))
        raise InputError(f"expected limited(k=3) or the like, not {shown(given)}")
    return choice(spelling(given).replace("_", "-"), DISCIPLINES, "it"), 0


def _tables(given: object, limit: int = MOST_CHANGES) -> list[Any]:
    return [given] if isinstance(given, Mapping) else listed(given, limit)


def _groups(entries: list[Any], defaults: dict[str, Any]) -> Iterator[tuple[list[str], Any]]:
    """The names of each group of identical queues, and its keys with the defaults filled in."""
    total = 0
    for given in entries:
        label = given.get("name", str(total + 1)) if isinstance(given, Mapping) else total + 1
        with place(f"queue {shown(label)}"):
            own, inherited = table(given, QUEUE_KEYS), dict(defaults)
            count = read(own, "count", lambda n: whole(n, 1, MOST_QUEUES), 1)
            if total + count > MOST_QUEUES:
                raise InputError(f"the model is past the limit of {MOST_QUEUES} queues")
            for ways in _RIVALS:
                for way, rival in (ways, ways[::-1]):
                    if own.keys() & way:
                        inherited = {k: v for k, v in inherited.items() if k not in rival}
            if "interarrival" not in inherited | own and "interarrival" in defaults:
                inherited.pop("offset", None)  # it belongs to the stream that this queue replaces
            entry = inherited | own
            for way, rival in _RIVALS:
                if entry.keys() & way and entry.keys() & rival:
                    raise InputError(f"give {way[0]} or {' with '.join(rival)}, not both")
            name = read(own, "name", _name, None)
        if name is None:
            yield [str(total + k + 1) for k in range(count)], entry
        else:
            yield [name] if count == 1 else [f"{name}{k + 1}" for k in range(count)], entry
        total += count


def _name(given: object) -> str:
    text = given.strip() if isinstance(given, str) else shown(given)
    if type(given) not in (str, int) or not 1 <= len(text) <= 200:
        raise InputError(f"expected text of 1 to 200 characters, not {shown(given)}")
    return text


def _remembering(parse: Callable[[Any], Distribution]) -> Callable[[Any], Distribution]:
    """Queues that spell a distribution alike then share one object."""
    remembered = cache(parse)
    return lambda given: remembered(given) if type(given) in (str, float) else parse(given)


def _queue(entry: dict[str, Any], positions: dict[str, int], parse: Any) -> dict[str, Any]:
    rule, limit = read(entry, "discipline", discipline, ("gated", 0))
    gaps = read(entry, "interarrival", parse, None)
    if gaps and gaps.mean == 0:
        raise InputError("interarrival: the mean must be positive")
    rate = 1 / gaps.mean if gaps else read(entry, "arrival_rate", amount, 0.0)
    offset = read(entry, "offset", amount, None)
    if offset is not None and not gaps:
        raise InputError("offset: it is the time of the first arrival of an interarrival stream")
    is_poisson = isinstance(gaps, Gamma) and gaps.scv == 1 and offset is None
    return {
        "interarrival": None if is_poisson else gaps,
        "offset": offset,
        "arrival_rate": rate,
        "service": _time(entry, "service", parse),
        "discipline": rule,
        "limit": limit,
        "scheduling": read(entry, "scheduling", lambda s: choice(s, SCHEDULING, "it"), "FCFS"),
        "route": read(entry, "route", partial(routing.route, positions=positions), ()),
        "initial": read(entry, "initial", lambda n: whole(n, 0, HUGE), 0),
    }


def _time(entry: dict[str, Any], key: str, parse: Any, default: Any = ...) -> Distribution:
    if not entry.keys() & {f"{key}_{part}" for part in _PARTS}:
        return read(entry, key, parse, default)
    mean = read(entry, f"{key}_mean", amount)
    return read(entry, f"{key}_scv", lambda scv: FAMILIES["gamma"](mean, amount(scv)))


def _names(part: Any) -> list[str]:
    if part is None or isinstance(part, str) or is_number(part):
        return []
    if isinstance(part, Distribution):
        return _names(tuple(vars(part).values()))
    if isinstance(part, tuple):
        return [name for item in part for name in _names(item)]
    return [symbol.name for symbol in part.free_symbols]


def _change(entry: dict[str, Any], positions: dict[str, int]) -> Change:
    def chosen(given: Any) -> frozenset[int]:
        names = listed(given, MOST_QUEUES) if isinstance(given, list | tuple) else [given]
        return frozenset(position(name, positions) for name in names)

    first = read(entry, "from_cycle", lambda n: whole(n, 1, HUGE), 1)
    last = read(entry, "to_cycle", lambda n: whole(n, first, HUGE), HUGE)
    parsers = {"arrival_factor": amount, "arrival_rate": amount}
    parsers |= {"service": distribution, "switchover": distribution}
    values = {key: read(entry, key, parse) for key, parse in parsers.items() if key in entry}
    if not values:
        raise InputError(f"it changes nothing; give one of {', '.join(parsers)}")
    for key, value in values.items():
        for name in _names(value):
            raise InputError(f"{key}: {name!r} is a name, and a change takes numbers")
    return Change(first, last, read(entry, "queue", chosen, chosen(list(positions))), **values)


def _assumptions(groups: list[Any], server: Mapping[str, Any]) -> Iterator[str]:
    """What was left out and matters, so that no default is silent."""
    defaults: dict[tuple[str, ...], str] = {("discipline",): "gated"}
    if "switchovers" not in map(spelling, server):
        defaults["switchover", "switchover_mean"] = "0"
    for keys, meaning in defaults.items():
        if lacking := [n for names, entry in groups if not entry.keys() & keys for n in names]:
            more = f" and {len(lacking) - 1} more" * (len(lacking) > 1)
            yield f"No {keys[0]} is given for queue {shown(lacking[0])}{more}: taken as {meaning}."
