"""The rules of a queue: whom a visit serves, and in which order.

Each rule states its own properties here, and engines ask for those. The properties never say all
that a rule does, so any rule but the plain ones also states its `Feature`. Every method refuses the
rule until that method declares the feature.

The rules are strings too, equal to their words in a model file.
"""

from collections.abc import Iterator
from enum import Enum, StrEnum, auto
from typing import NamedTuple, Self

from derive.model.features import Feature
from derive.model.values import Value, written


class Gate(Enum):
    """The moment after which an arrival must wait for a later visit."""

    AT_POLL = auto()
    AT_START_OF_TOUR = auto()
    NEVER = auto()


class End(Enum):
    """What ends a visit, if none of its bounds does so first."""

    NOBODY_TO_SERVE = auto()
    ONE_FEWER_THAN_FOUND = auto()
    END_OF_WINDOW = auto()


_ANY_BOUND = ("k", "time", "window")


class Discipline(StrEnum):
    """The service discipline: whom a visit serves, and when it ends.

    A model may give it any of its `bounds`. If it must give one, `usage` shows how.
    """

    gate: Gate
    end: End
    feature: Feature | None
    bounds: tuple[str, ...]
    usage: str | None

    def __new__(cls, word: str, *properties: object) -> Self:
        discipline = str.__new__(cls, word)
        discipline._value_ = word
        names = ("gate", "end", "feature", "bounds", "usage")
        vars(discipline).update(zip(names, properties, strict=True))
        return discipline

    GATED = "gated", Gate.AT_POLL, End.NOBODY_TO_SERVE, None, _ANY_BOUND, None
    EXHAUSTIVE = "exhaustive", Gate.NEVER, End.NOBODY_TO_SERVE, None, _ANY_BOUND, None
    GLOBALLY_GATED = (
        *("globally-gated", Gate.AT_START_OF_TOUR, End.NOBODY_TO_SERVE),
        *(Feature.GLOBAL_GATE, (), None),
    )
    LIMITED = "limited", Gate.NEVER, End.NOBODY_TO_SERVE, None, _ANY_BOUND, "limited(k=3)"
    """The usual name of exhaustive service whose only bound is k."""
    FIXED = (
        *("fixed", Gate.NEVER, End.END_OF_WINDOW),
        *(Feature.FIXED_VISIT, ("window",), "fixed(window=30)"),
    )
    DECREMENTING = (
        *("decrementing", Gate.NEVER, End.ONE_FEWER_THAN_FOUND),
        *(Feature.DECREMENTING, (), None),
    )

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def is_gated(self) -> bool:
        """Whether a visit serves only those whom its own poll finds."""
        return self.gate is Gate.AT_POLL

    @property
    def has_global_gate(self) -> bool:
        """Whether a visit serves only those who were there when the server's tour began."""
        return self.gate is Gate.AT_START_OF_TOUR

    @property
    def serves_new_arrivals(self) -> bool:
        """Whether those who arrive during a visit may be served in it."""
        return self.gate is Gate.NEVER

    @property
    def is_exhaustive(self) -> bool:
        """Whether a visit goes on until the queue is empty, or until one of its bounds."""
        return self.gate is Gate.NEVER and self.end is End.NOBODY_TO_SERVE

    @property
    def is_decrementing(self) -> bool:
        return self.end is End.ONE_FEWER_THAN_FOUND

    @property
    def has_fixed_length(self) -> bool:
        """Whether the server stays for the whole window, even at an empty queue."""
        return self.end is End.END_OF_WINDOW


GATED_OR_EXHAUSTIVE = (Discipline.GATED, Discipline.EXHAUSTIVE)
"""The two classical disciplines, which every engine knows."""


class Rule(NamedTuple):
    """A discipline with its bounds: the fields of a Queue that its key `discipline` sets.

    Any further parameter of a discipline is a field here, and one of the same name in Queue.
    """

    discipline: Discipline
    limit: int = 0
    time_limit: Value | None = None
    window: Value | None = None

    def __str__(self) -> str:
        """As a report shows it, and as a model may say it."""
        if self.discipline is Discipline.LIMITED:
            return f"{self.discipline}({self.limit})"
        if not (self.limit or self.time_limit or self.window):
            return str(self.discipline)
        bounds = {"k": self.limit, "time": self.time_limit, "window": self.window}
        given = ", ".join(f"{key}={written(value)}" for key, value in bounds.items() if value)
        return f"{self.discipline}({given})"

    def features(self) -> Iterator[Feature]:
        if self.discipline.feature:
            yield self.discipline.feature
        if self.limit:
            yield Feature.COUNT_LIMIT
        if self.time_limit is not None:
            yield Feature.TIME_LIMIT
        if self.window is not None and not self.discipline.has_fixed_length:
            yield Feature.WINDOW

    def under(self, discipline: Discipline) -> "Rule":
        """With the same bounds under gated or exhaustive service, by its usual name."""
        has_only_k = self.limit and not (self.time_limit or self.window)
        is_limited = has_only_k and discipline.is_exhaustive
        return self._replace(discipline=Discipline.LIMITED if is_limited else discipline)


class Precedence(Enum):
    """What decides how soon a customer is served, among those whom a visit may serve."""

    ARRIVAL = auto()
    CHANCE = auto()
    SIZE = auto()


class Scheduling(StrEnum):
    """The order of service inside a queue."""

    precedence: Precedence
    feature: Feature | None

    def __new__(cls, word: str, *properties: object) -> Self:
        scheduling = str.__new__(cls, word)
        scheduling._value_ = word
        vars(scheduling).update(zip(("precedence", "feature"), properties, strict=True))
        return scheduling

    FCFS = "FCFS", Precedence.ARRIVAL, None
    LCFS = "LCFS", Precedence.ARRIVAL, Feature.LCFS
    ROS = "ROS", Precedence.CHANCE, Feature.ROS
    PS = "PS", Precedence.SIZE, Feature.PS
    SJF = "SJF", Precedence.SIZE, Feature.SJF

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def is_first_come(self) -> bool:
        return self is Scheduling.FCFS

    @property
    def is_by_arrival(self) -> bool:
        """Whether the order of arrival alone decides the order of service."""
        return self.precedence is Precedence.ARRIVAL

    @property
    def is_by_size(self) -> bool:
        """Whether a customer's wait depends on the size of its job.

        Any other rule leaves the queue's length and the mean wait as they are under FCFS.
        """
        return self.precedence is Precedence.SIZE
