"""The words for what a visit serves, such as gated(k=8)."""

import re

from derive.errors import InputError, choice, hint
from derive.model.amounts import amount, narrow, whole
from derive.model.rules import Discipline, Rule
from derive.model.units import TIME, Units
from derive.model.values import Value, shown
from derive.reading.calls import Argument, Call, call
from derive.reading.words import read, spelling

MOST_SERVICES = 10**9


def discipline(given: object, unit: str | None = None) -> Rule:
    """The rule that the words describe, for `Queue.with_rule`. Times are in `unit`.

    >>> discipline("Gated(k=8, time=2 ms)", "us")
    Rule(discipline='gated', limit=8, time_limit=2000.0, window=None)
    """
    text = narrow(given) if isinstance(given, str) else str(given)
    if grouped := re.search(r"=\s*([1-9]\d{0,2}),(\d{3})(?!\d)", text):
        raise InputError(
            f"{shown(text)} is ambiguous, as its comma may mark decimals or thousands; "
            f"write {grouped[1]}.{grouped[2]} or {grouped[1]}{grouped[2]}"
        )
    parts = call(text) or Call(text, [], {})
    name = _name(parts.name)
    bounds = _bounds(name, parts)

    def duration(text: object) -> Value:
        value = amount(text, TIME, Units(unit))
        if value == 0:
            raise InputError("must be positive")
        return value

    if name is Discipline.LIMITED and bounds.keys() != {"k"}:
        name = Discipline.EXHAUSTIVE
    return Rule(
        name,
        read(bounds, "k", lambda k: whole(k, 1, MOST_SERVICES), 0),
        read(bounds, "time", duration, None),
        read(bounds, "window", duration, None),
    )


def _name(word: str) -> Discipline:
    name = spelling(word).replace("_", "-")
    if counted := re.fullmatch(r"(\d+|k)-limited|limited-(\d+)", name):
        raise InputError(f"write {shown(word)} as limited(k={counted[1] or counted[2]})")
    if name == "time-limited":
        raise InputError("write a time limit as exhaustive(time=40) or gated(time=40)")
    return choice(name, Discipline, "it")


def _bounds(name: Discipline, parts: Call) -> dict[str, Argument]:
    allowed, bounds = name.bounds, dict(parts.named)
    if not allowed and (bounds or parts.positional):
        raise InputError(f"{name} takes no bound; gated and exhaustive take k, time and window")
    if parts.positional:
        if not name.usage or len(parts.positional) > 1 or allowed[0] in bounds:
            forms = " or ".join(f"{name}({key}=...)" for key in allowed)
            raise InputError(f"say which bound is meant: expected {forms}")
        bounds[allowed[0]] = parts.positional[0]
    for key in bounds:
        if key not in allowed:
            advice = hint(key, allowed) or f"; it takes {', '.join(allowed)}"
            raise InputError(f"{name} has no parameter {shown(key)}{advice}")
    if name.usage and not bounds:
        raise InputError(f"{name} needs its bound, as in {name.usage}")
    return bounds
