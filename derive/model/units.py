"""Units of time, and the ways in which people spell them."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

SECONDS = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}

TIME, RATE, PLAIN = 1, -1, 0
"""The dimension of a value, as a power of time."""

_LONG_FORMS = {
    "ns": "nsec nanosecond nanoseconds",
    "us": "μs usec μsec microsecond microseconds",
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
}
_SPELLINGS = {word: unit for unit, words in _LONG_FORMS.items() for word in (unit, *words.split())}
_STEMS = {"ms": "millis", "s": "se[gk]und|seconde", "min": "minut", "h": "stunden|heures|horas"}
"""Of the names in some other languages."""
_PREFIXES = {"": "s", "k": "ms", "K": "ms", "M": "us", "G": "ns"}
"""1 kHz is 1/ms."""

DATA = r"(?:(?i:[kmgt]?i?(?:bits?|bytes?|octets?|bps)|[kmgt]i?b)|B)"
"""A pattern for the units in which data is measured."""
_MULTIPLES = (
    r"(?i:[bkmg]|mio|mln|bn|(?:dozen|hundred|thousand|million|billion|lakh|crore)s?"
    r"|(?:kilo|mega|giga).*|[kmg](?:p|pkt|packet|frame|msg|message|req|request|op|veh|job|event)s?)"
)


@dataclass(frozen=True)
class Units:
    """Values are converted to the `model`'s unit. A number without a unit is in `bare`, if set."""

    model: str | None = None
    bare: str | None = None

    def size(self, unit: str) -> Fraction:
        """One `unit`, in the model's."""
        return SECONDS[unit] / SECONDS[self.model or unit]


NO_UNITS = Units()


def named(word: str) -> str | None:
    """The unit that a word spells.

    >>> named("µs"), named("Hours"), named("m")
    ('us', 'h', None)
    """
    return _SPELLINGS.get(unicodedata.normalize("NFKC", word).strip().removesuffix(".").casefold())


def frequency(word: str) -> str | None:
    """The unit of time in which a word counts one event. A small m could be milli or mega.

    >>> frequency("Hz"), frequency("kpps"), frequency("MHz"), frequency("mhz")
    ('s', 'ms', 'us', None)
    """
    found = re.fullmatch(r"([kKMG]?)(?i:hz|pps)", word)
    return _PREFIXES[found[1]] if found else None


def counts_customers(noun: str) -> bool:
    """Whether "5 noun/s" is five customers in a second.

    >>> counts_customers("veh"), counts_customers("Mbit"), counts_customers("million")
    (True, False, False)
    """
    return not (named(noun) or re.fullmatch(f"{DATA}|{_MULTIPLES}", noun))


def of_label(label: str) -> tuple[str, int] | None:
    """The unit and the dimension in the label of a column.

    >>> of_label("[ms]"), of_label("cars/h"), of_label("per day"), of_label("bytes")
    (('ms', 1), ('h', -1), ('d', -1), None)
    """
    text = re.sub(r"(?i)^in ", "", label.strip("()[] "))
    if unit := frequency(text):
        return unit, RATE
    text = text.lower()
    rate = re.fullmatch(r"(?:1|[^\W\d]*)\s*(?:/|\bper\s)\s*(\w+)|(\w+?)(?:\^?-1|⁻¹)", text)
    if rate and (unit := named(rate[1] or rate[2])):
        return unit, RATE
    time = re.fullmatch(r"([^\W\d]+\.?)(?:\s*(?:/|\bper\s)\s*[^\W\d]+)?", text)  # s, or s/car
    if time and (unit := named(time[1])):
        return unit, TIME
    return None


def mentioned(text: str) -> str | None:
    """The unit of time that prose or a name speaks of. That is a reason to doubt, not to convert.

    >>> mentioned("All times in seconds"), mentioned("durationMs"), mentioned("Zeit (Minuten)")
    ('s', 'ms', 'min')
    """
    for word in re.findall(r"(?:\b[ie]n\s+|[(\[]|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)", text[:500]):
        stems = (unit for unit, stem in _STEMS.items() if re.match(stem, word.casefold()))
        if unit := named(word) or next(stems, None):
            return unit
    return None


def missing(text: str) -> str:
    """The message about a unit in a model that has none."""
    return f'{text} has a unit, but the model has none; put a line such as unit = "s" at its top'
