"""The highest load at which a computed figure meets a target, as far as its errors can tell.

A load *meets* the target if the figure plus its error does, and *fails* if the figure less its
error does not. The capacity is the highest load that meets it, and its error the distance from
there to a load that fails. `simulated_capacity` does the same for a noisy figure.
"""

from math import floor, inf, log
from typing import NamedTuple

from derive.analysis.criterion import Criterion, Evaluation
from derive.analysis.curve import LoadCurve
from derive.model.effort import Effort
from derive.results.exactness import least_exact
from derive.results.notes import Caution, caution
from derive.results.reports import MET

LOAD_STEP = 1e-6
"""A capacity is rounded down to this, and is the lightest load that is tried."""

NEAR_THE_EDGE = (0.95, 0.99, 0.999)
"""Shares of the edge of stability that are tried while the target is still met."""

WIDEST_ERROR, ROUNDING_ALLOWANCE = 0.02, 16 * LOAD_STEP
"""A capacity is not given if its error exceeds this share of it, plus an allowance that keeps the
rounding of a tiny capacity from counting against it."""

APPROXIMATION_ERROR, MOST_SHIFT = 0.1, 0.2
"""An approximation may be off by the first share with no warning. If that could move a capacity by
the second, the curve is too flat for it."""

TOO_FLAT = caution("the curve is so flat there that an approximation can be far off.")
MET_THROUGHOUT = "met at the highest load that could be tried"
NO_FIGURE = "unknown: the figure cannot be computed"


class Capacity(NamedTuple):
    """Where runs could not decide, `least_resolved` is the lowest bound that any of them gave."""

    load: float | None
    error: float | None
    verdict: str | None
    warnings: tuple[Caution, ...] = ()
    method: str | None = None
    least_resolved: float | None = None


class NeedsSimulation(Exception):
    """A search must not mix methods, as it would take the step between them for a crossing."""


def find(curve: LoadCurve, target: float, effort: Effort) -> Capacity:
    """Raises NeedsSimulation at a load where the curve's policy would simulate."""
    search = _ComputedSearch(curve, target, effort)
    found = search.capacity()._replace(method=search.method)
    if found.method == "exact":
        return found
    warnings = search.doubts(found.load) if found.load and found.verdict == MET else ()
    if TOO_FLAT in warnings and curve.can_simulate:
        raise NeedsSimulation
    return found._replace(error=None, warnings=warnings)  # its real error is unknown


def unresolved_between(met: float, failing: float) -> str:
    reach = f"to {failing:.3g}" if failing < inf else "on"
    return (
        f"cannot be resolved: met at load {met:.3g}, but from there {reach} "
        "the target lies within the figure's error"
    )


def log_ratio(value: float, level: float) -> float:
    """log(value/level), which is nearly straight in the load even for a tail."""
    return log(max(value, 1e-300)) - log(max(level, 1e-300))


class _ComputedSearch:
    def __init__(self, curve: LoadCurve, target: float, effort: Effort) -> None:
        self.curve, self.target, self.effort = curve, target, effort
        self.gauge, self.level = curve.criterion.bounded_by(target)
        self._known: dict[tuple[float, tuple[int, ...]], Evaluation | None] = {}

    def capacity(self) -> Capacity:
        edge = self.curve.edge
        tried = [LOAD_STEP, *(load for load in self.curve.points if LOAD_STEP < load < edge)]
        for load in (share * edge for share in NEAR_THE_EDGE):
            if tried[-1] < load < inf and self.meets(tried[-1]):
                tried.append(load)
        low = next(filter(self.meets, reversed(tried)), None)
        if low is None:
            return Capacity(None, None, self._why_none(tried))
        high = min((load for load in tried if load > low), default=low)
        if high == low or self._bounds(high) is None:
            return Capacity(low, None, MET_THROUGHOUT)
        load, worst = self._last_meeting(low, high)
        error, widest = LOAD_STEP, round(WIDEST_ERROR * load + ROUNDING_ALLOWANCE, 6)
        while not self.fails(load + error, worst):
            if error == widest:
                failing = next((x for x in tried if x > load and self.fails(x)), edge)
                return Capacity(None, None, unresolved_between(load, failing))
            error = min(4 * error, widest)
        return Capacity(load, error, MET)

    @property
    def method(self) -> str:
        return least_exact(self.curve.method, *(x.method for x in self._known.values() if x))

    def doubts(self, load: float) -> tuple[Caution, ...]:
        """The warnings for an approximate capacity: its figure's, and one if the curve is flat."""
        point = self._evaluate(load, self.gauge)
        warnings = [x for x in point.report.notes if isinstance(x, Caution)] if point else []
        lighter = self.curve.computed().evaluate((1 - MOST_SHIFT) * load, self.gauge, self.effort)
        if lighter and (lighter.value or 0) * (1 + APPROXIMATION_ERROR) > self.level:
            warnings.append(TOO_FLAT)
        return tuple(warnings)

    def meets(self, load: float) -> bool:
        bounds = self._bounds(load)
        return bounds is not None and bounds[1] <= 0

    def fails(self, load: float, gauge: Criterion | None = None) -> bool:
        bounds = self._bounds(load, gauge)
        return self.curve.is_unstable(load) or (bounds is not None and bounds[0] > 0)

    def _last_meeting(self, low: float, high: float) -> tuple[float, Criterion]:
        """Follow the queue that is worst at `high`, until no other is worse at its root."""
        from scipy.optimize import brentq

        while True:
            point = self.curve.points.get(high) or self._evaluate(high, self.gauge)
            gauge = self.gauge.at([_worst_queue(point)]) if point else self.gauge

            def upper(load: float, gauge: Criterion = gauge) -> float:
                return (_log_ratios(self._evaluate(load, gauge), self.level) or (0, 1))[1]

            if upper(low) > 0:
                return low, gauge
            root = high if upper(high) <= 0 else brentq(upper, low, high, xtol=LOAD_STEP / 100)
            high = max(
                round(floor(min(root, high - LOAD_STEP / 100) / LOAD_STEP) * LOAD_STEP, 6), low
            )
            if high == low or self.meets(high):
                return high, gauge

    def _why_none(self, tried: list[float]) -> str:
        lightest = self.curve.computed().evaluate(LOAD_STEP, self.curve.criterion, self.effort)
        if lightest is None or lightest.value is None:
            return NO_FIGURE
        if all(self.fails(load) for load in tried if self._bounds(load)):
            return f"no load meets the target: near load 0 the figure is {lightest.value:.6g}"
        return "cannot be resolved: the target lies within the figure's error"

    def _bounds(self, load: float, gauge: Criterion | None = None) -> tuple[float, float] | None:
        """Bounds on log(figure/target), from a point of the curve if that settles the sign."""
        shown = _log_ratios(self.curve.points.get(load), self.target)
        if shown and not shown[0] <= 0 < shown[1]:
            return shown
        return _log_ratios(self._evaluate(load, gauge or self.gauge), self.level)

    def _evaluate(self, load: float, gauge: Criterion) -> Evaluation | None:
        key = load, tuple(gauge.question.queues)
        if key not in self._known:
            if self.curve.is_simulated_at(load):
                raise NeedsSimulation
            self._known[key] = self.curve.evaluate(load, gauge, self.effort)
        return self._known[key]


def _log_ratios(point: Evaluation | None, level: float) -> tuple[float, float] | None:
    if point is None or point.value is None:
        return None
    error = point.error or 0.0
    return log_ratio(point.value - error, level), log_ratio(point.value + error, level)


def _worst_queue(point: Evaluation) -> int:
    def upper(index: int) -> float:
        value, error = point.by_queue[index]
        return inf if value is None else value + (error or 0.0)

    return max(point.by_queue, key=upper)
