"""A table of keys as the user typed it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import Enum
from itertools import islice
from typing import TypeVar, cast

from derive.errors import InputError, hint
from derive.model.values import shown

MOST_UNKNOWN = 30
"""A message names this many unknown keys."""

Words = dict[str, object]
Parsed = TypeVar("Parsed")
Default = TypeVar("Default")

_MEANT = {
    "arrival_rate": "rate lambda λ lam arrivals arrival demand flow throughput",
    "interarrival": "period gap headway interval",
    "service": "processing processing_time process_time run_time",
    "switchover": "changeover changeover_time walk_time walking_time guard guard_time lost_time",
    "discipline": "policy",
    "buffer": "capacity room ring_size queue_size",
    "batch": "lot_size order_size order_quantity quantity",
    "load": "rho ρ utilization utilisation",
    "cost": "weight",
}
SYNONYMS = {word: key for key, words in _MEANT.items() for word in words.split()}
"""Other words for a key. They are never read, but they tell which key to suggest."""

_LONG_FORMS = {
    "service": "service_times?",
    "switchover": "switch_?over(_times?)?",
    "setup": "set_?up(_times?)?",
    "interarrival": "inter_?arrival(_times?)?",
    "batch": "batch_sizes?",
    "buffer": "buffer_sizes?",
}
"""Patterns that can only mean the key, and so are read as it."""

_BOUNDS = {
    "gated(k=8)": "k k_limit limit",
    "exhaustive(time=40)": "time_limit max_green maximum_green max_visit max_time",
    "gated(window=120)": "window quantum",
    "fixed(window=30)": "green",
}
_SERVICE = 'give the mean time, or service = "exponential(rate=...)"'
EXPLANATIONS = {
    **{
        word: f'a bound on a visit is part of the discipline, as in discipline = "{rule}"'
        for rule, words in _BOUNDS.items()
        for word in words.split()
    },
    **dict.fromkeys(("mu", "μ", "service_rate"), _SERVICE),
    **dict.fromkeys(("scv", "cv", "sd", "mean"), "say of what, as in service_mean and service_cv"),
    **dict.fromkeys(
        ("burst", "burst_size"),
        'for the most that a visit serves, write discipline = "gated(k=32)"; '
        "for customers who arrive together, write batch",
    ),
    "servers": "a model has one server",
    "priority": "a model has no priority classes; a table can visit a queue more often",
}
"""Keys that people expect, and what to do instead."""


class _Required(Enum):
    KEY = "there is no default"


def spelling(key: object) -> str:
    """
    >>> spelling(" Arrival Rate")
    'arrival_rate'
    """
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", str(key)).strip().lower())


def key_of(typed: object) -> str:
    """
    >>> key_of("Set-up time"), key_of("service time mean"), key_of("buffer time")
    ('setup', 'service_mean', 'buffer_time')
    """
    word = spelling(typed)
    for key, pattern in _LONG_FORMS.items():
        word = re.sub(rf"^{pattern}(?=_|$)", key, word)
    return word


def table(given: object, keys: Collection[str], elsewhere: Mapping[str, str] = {}) -> Words:
    """The entries under their proper keys. An unknown key is an error, never ignored.

    `elsewhere` says of other tables' keys where they belong.
    """
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table of keys, not {shown(given)}")
    result, strangers = {}, {}
    for typed, value in given.items():
        key = typed if typed in keys else key_of(typed)
        if key not in keys:
            if key in elsewhere:
                raise InputError(f"{key} belongs {elsewhere[key]}")
            strangers[typed] = key
        elif key in result:
            raise InputError(f"{key} is given twice")
        elif value is not None:
            result[key] = value
    if strangers:
        raise unknown(strangers, keys)
    return result


def unknown(strangers: Mapping[str, str], keys: Collection[str]) -> InputError:
    """One message for all. `strangers` has each as it was typed, and as a key without its unit."""
    advice = {typed: _advice(key, keys) for typed, key in islice(strangers.items(), MOST_UNKNOWN)}
    parts = [f"unknown key {shown(typed)}{text}" for typed, text in advice.items()]
    if len(strangers) > MOST_UNKNOWN:
        parts.append(f"and {len(strangers) - MOST_UNKNOWN} more")
    if not all(advice.values()):
        parts.append(f"the keys are {', '.join(keys)}")
    return InputError("; ".join(parts).replace("?; ", "? "))


def _advice(key: str, keys: Collection[str]) -> str:
    stem = re.sub(r"_(time|size)$", "", key)
    for word in (key, stem):
        if SYNONYMS.get(word, "") in keys:
            return f"; did you mean {SYNONYMS[word]!r}?"
        if word in EXPLANATIONS:
            return f"; {EXPLANATIONS[word]}"
    return hint(stem, keys)


def read(
    words: Mapping[str, object],
    key: str,
    parse: Callable[[object], Parsed],
    default: Default | _Required = _Required.KEY,
) -> Parsed | Default:
    """One entry, parsed. It is required unless it has a default."""
    if key not in words:
        if isinstance(default, _Required):
            raise InputError(f"{key} is missing")
        return default
    try:
        return parse(words[key])
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def is_list(given: object) -> bool:
    """A list, or what stands for one in Python: a tuple, a range, an array or a series."""
    return isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0


def listed(given: object, limit: int) -> list[object]:
    items = cast(Collection[object], given)
    if not is_list(given) or len(items) == 0:
        raise InputError(f"expected a list with at least one entry, not {shown(given)}")
    if len(items) > limit:
        raise InputError(f"{len(items)} entries are past the limit of {limit}")
    if hasattr(given, "tolist") and str(getattr(given, "dtype", "")) not in ("float16", "float32"):
        return list(given.tolist())
    if hasattr(given, "to_numpy"):
        return list(given.to_numpy())
    return list(items)


def first_and_more(names: Iterable[str]) -> str:
    """
    >>> first_and_more("ABC")
    "'A' and 2 more"
    """
    first, *others = names
    return f"{shown(first)} and {len(others)} more" if others else shown(first)
