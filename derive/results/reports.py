"""What an engine answers. The fields are the keys of the JSON; None is what cannot be computed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, is_dataclass
from math import isfinite
from typing import Any

from derive.errors import hint
from derive.results.bounds import UpperBound
from derive.results.displayed import Displayed

Number = float | None
Estimate = tuple[Number, Number]
"""A value and its error."""

MET = "met up to this load"
"""The verdict on a curve that crosses its target at its capacity."""


def _optional() -> Any:
    """A field that the JSON leaves out when it was not asked for or does not apply."""
    return field(default=None, metadata={"optional": True})


class JsonRecord:
    def to_dict(self) -> dict[str, Any]:
        """As the JSON of the command line."""
        return _plain(self)


@dataclass(frozen=True)
class Measure(JsonRecord):
    """Raw moments from the first, P(X > x) by x, and percentiles, all keyed as they were asked for.

    Errors are estimates of the numerical error, or standard errors if the measure is simulated.
    `probabilities` are those of a queue length of 0, 1, …. `method` is the least exact among the
    figures; where it is simulated, an exact figure has the error None or a numerical one.
    """

    moments: list[Number]
    tail: dict[Any, Number] | None = _optional()
    percentiles: dict[Any, Number] | None = _optional()
    probabilities: list[Number] | None = _optional()
    moment_errors: list[Number] | None = _optional()
    tail_errors: dict[Any, Number] | None = _optional()
    percentile_errors: dict[Any, Number] | None = _optional()
    probability_errors: list[Number] | None = _optional()
    method: str | None = _optional()

    @property
    def mean(self) -> Number:
        return self.moments[0]


@dataclass(frozen=True)
class QueueReport(JsonRecord):
    """`number` counts the customers at an arbitrary time, and `at_poll` those that a poll finds."""

    name: str
    method: str
    discipline: str
    scheduling: str
    load: float
    mean_number: Number
    wait: Measure
    sojourn: Measure
    cycle_time: Measure
    at_poll: Measure
    number: Measure
    sojourn_given_size: dict[Any, Measure] | None = _optional()
    decomposition: dict[str, Number] | None = _optional()
    loss: Number = _optional()
    loss_error: Number = _optional()


@dataclass(frozen=True)
class PathReport(JsonRecord):
    """The time from an outside arrival at the first queue to the end of service at the last."""

    path: list[str]
    mean: Number
    mean_error: Number = _optional()


@dataclass(frozen=True, repr=False)
class Report(JsonRecord, Displayed):
    """The steady state of a system. `report["A"]` is the part for queue A."""

    load: float
    method: str
    queues: list[QueueReport]
    network_sojourn: Number
    paths: list[PathReport]
    notes: list[str]
    network_sojourn_error: Number = _optional()
    conservation: dict[str, float] | None = _optional()
    polls: list[dict[str, Any]] | None = _optional()
    run: dict[str, int] | None = _optional()
    unit: str | None = _optional()

    def __getitem__(self, name: str) -> QueueReport:
        queues = {queue.name: queue for queue in self.queues}
        if name not in queues:
            raise KeyError(f"the report has no queue {name!r}{hint(str(name), queues)}")
        return queues[name]

    def __repr__(self) -> str:
        return f"<{self.method} Report: {len(self.queues)} queues, load {self.load:.6g}>"


Watched = Callable[[Report], Iterable[Estimate]]
"""Gives the figures whose precision decides when a simulation stops."""


@dataclass(frozen=True)
class VisitReport(JsonRecord):
    """A queue in one cycle: the customers at its first poll, and the time spent serving it."""

    name: str
    at_poll: Measure
    visit_time: Measure


@dataclass(frozen=True)
class CycleReport(JsonRecord):
    cycle: int
    load: float
    cycle_time: Measure
    queues: list[VisitReport]


@dataclass(frozen=True)
class TransientReport(JsonRecord, Displayed):
    method: str
    cycles: list[CycleReport]
    notes: list[str]
    run: dict[str, int] | None = _optional()
    unit: str | None = _optional()


@dataclass(frozen=True)
class Curve(JsonRecord):
    """A value for each load. Given a target, `verdict` says what the `capacity` means.

    `arrival_factor` takes the model's arrival rates to that capacity. `errors` and `methods` go
    with the values, and `method` is the least exact of those and the `capacity_method`. If the runs
    could not decide, `least_resolved` is the lowest bound on the figure that any of them gave.
    """

    label: str
    method: str
    values: list[Number]
    capacity: Number
    verdict: str | None
    arrival_factor: Number
    errors: list[Number] | None = _optional()
    capacity_error: Number = None
    methods: list[str | None] | None = _optional()
    capacity_method: str | None = _optional()
    least_resolved: Number = _optional()

    def point_methods(self) -> list[str]:
        """The method of each value. That of the curve stands in where there is no value."""
        return [method or self.method for method in self.methods or [None] * len(self.values)]


@dataclass(frozen=True)
class SweepReport(JsonRecord, Displayed):
    measure: str
    loads: list[float]
    curves: list[Curve]
    target: Number
    notes: list[str]
    unit: str | None = _optional()


def number(value: Any) -> Number:
    """A float, or None in place of NaN and infinity."""
    if value is None or not isfinite(value):
        return None
    return value if isinstance(value, UpperBound) else float(value)


def moment_estimates(measure: Measure) -> list[Estimate]:
    errors = measure.moment_errors or [None] * len(measure.moments)
    return list(zip(measure.moments, errors, strict=True))


def tail_estimates(measure: Measure) -> list[Estimate]:
    return _by_key(measure.tail, measure.tail_errors)


def percentile_estimates(measure: Measure) -> list[Estimate]:
    return _by_key(measure.percentiles, measure.percentile_errors)


def length_estimates(number: Measure) -> list[Estimate]:
    """The tails and percentiles of a queue length that a longer run can sharpen.

    A percentile between two neighbouring lengths is not among them: it may stay so for ever.
    """
    percentiles = percentile_estimates(number)
    return tail_estimates(number) + [(n, e) for n, e in percentiles if e is None or e > 0.5]


def _by_key(values: dict[Any, Number] | None, errors: dict[Any, Number] | None) -> list[Estimate]:
    return [(value, (errors or {}).get(key)) for key, value in (values or {}).items()]


def _plain(part: Any) -> Any:
    if is_dataclass(part):
        pairs = (
            (f, getattr(part, f.name)) for f in fields(part) if f.metadata.get("in_json", True)
        )
        return {
            f.name: _plain(x) for f, x in pairs if x is not None or "optional" not in f.metadata
        }
    if isinstance(part, dict):
        return {str(key): _plain(value) for key, value in part.items()}
    if isinstance(part, list):
        return list(map(_plain, part))
    return number(part) if isinstance(part, float) else part
